import {
  ApplicationRef,
  ChangeDetectionStrategy,
  Component,
  DOCUMENT,
  inject,
} from '@angular/core';
import { takeUntilDestroyed } from '@angular/core/rxjs-interop';
import { RouterLink, RouterLinkActive, RouterOutlet } from '@angular/router';

@Component({
  selector: 'app-root',
  imports: [RouterLink, RouterLinkActive, RouterOutlet],
  // Or zone.js could not update the Checks page below it.
  changeDetection: ChangeDetectionStrategy.Eager,
  template: `
    <header>
      <h1>rxjs-bulk <span>in Angular</span></h1>
      <nav>
        <a routerLink="/" routerLinkActive="current" [routerLinkActiveOptions]="{ exact: true }"
          >Uploads</a
        >
        <a routerLink="/messages" routerLinkActive="current">Messages</a>
        <a routerLink="/orders" routerLinkActive="current">Orders</a>
        <a routerLink="/operators" routerLinkActive="current">Operators</a>
        <a routerLink="/checks" routerLinkActive="current">Checks</a>
      </nav>
    </header>
    <router-outlet />
  `,
})
export class App {
  constructor() {
    // For the browser test. It is set by hand, because a binding would itself unsettle the application.
    const { body } = inject(DOCUMENT);
    inject(ApplicationRef)
      .isStable.pipe(takeUntilDestroyed())
      .subscribe((isStable) => body.toggleAttribute('data-stable', isStable));
  }
}
