import { provideHttpClient, withInterceptors, withXhr } from '@angular/common/http';
import { provideZoneChangeDetection, provideZonelessChangeDetection } from '@angular/core';
import { bootstrapApplication } from '@angular/platform-browser';
import { provideRouter } from '@angular/router';
import { queueInterceptor } from './app/api-queue';
import { App } from './app/app';
import { ChecksPage } from './app/checks-page';
import { MessagesPage } from './app/messages-page';
import { BulkService } from './app/operators/bulk.service';
import { OperatorsPage } from './app/operators/operators-page';
import { OrdersPage } from './app/orders-page';
import { UploadPage } from './app/uploads/upload-page';

bootstrapApplication(App, {
  providers: [
    // The "zone" build configuration loads zone.js; the default one does not.
    'Zone' in globalThis ? provideZoneChangeDetection() : provideZonelessChangeDetection(),
    // The default client uses fetch, which cannot report an upload's progress.
    provideHttpClient(withXhr()),
    provideRouter([
      { path: '', component: UploadPage },
      {
        path: 'operators',
        component: OperatorsPage,
        // Only here, because the uploads have a queue and retries of their own.
        providers: [provideHttpClient(withInterceptors([queueInterceptor])), BulkService],
      },
      { path: 'orders', component: OrdersPage },
      { path: 'messages', component: MessagesPage },
      { path: 'checks', component: ChecksPage },
    ]),
  ],
}).catch(console.error);
