import { provideHttpClient, withInterceptors } from '@angular/common/http';
import { provideZoneChangeDetection, provideZonelessChangeDetection } from '@angular/core';
import { bootstrapApplication } from '@angular/platform-browser';
import { provideRouter } from '@angular/router';
import { queueInterceptor } from './app/api-queue';
import { App } from './app/app';
import { BulkPage } from './app/bulk-page';
import { ChecksPage } from './app/checks-page';

bootstrapApplication(App, {
  providers: [
    // The "zone" build configuration loads zone.js; the default one does not.
    'Zone' in globalThis ? provideZoneChangeDetection() : provideZonelessChangeDetection(),
    provideHttpClient(withInterceptors([queueInterceptor])),
    provideRouter([
      { path: '', component: BulkPage },
      { path: 'checks', component: ChecksPage },
    ]),
  ],
}).catch(console.error);
