import { ChangeDetectionStrategy, Component, inject, NgZone } from '@angular/core';
import { toSignal } from '@angular/core/rxjs-interop';
import { map, of, timer, type Observable } from 'rxjs';
import { allValues, settleAll, TaskQueue, values } from 'rxjs-bulk';
import { Upload } from '../recipes/upload';

const whichZone = () => ('Zone' in globalThis && NgZone.isInAngularZone() ? 'inside' : 'outside');

/** Small cases that only a browser can check. */
@Component({
  imports: [Upload],
  changeDetection: ChangeDetectionStrategy.Eager,
  template: `
    <section>
      <h2>fetch as a task</h2>
      <output id="fetched">{{ fetched() }}</output>
    </section>
    <section>
      <h2>With zone.js: a task that waits behind one from another zone</h2>
      <p>
        <button (click)="queueInside()">Queue inside the Angular zone</button>
        <output id="inside">{{ inside }}</output>
      </p>
      <p>
        <button (click)="queueOutside()">Queue outside it</button>
        <output id="outside">{{ outside }}</output>
      </p>
    </section>
    <section>
      <h2>The smallest upload screen</h2>
      <app-upload />
    </section>
  `,
})
export class ChecksPage {
  private readonly zone = inject(NgZone);
  private readonly queue = new TaskQueue({ concurrency: 1 });

  // Plain fields, which are shown only if they are set in the Angular zone.
  protected inside = '';
  protected outside = '';
  protected readonly fetched = toSignal(
    of('/api/records/1', '/api/records/2').pipe(
      settleAll(fetch),
      values(),
      settleAll((response) => response.text()),
      allValues(),
      map((bodies) => bodies.join(' ')),
    ),
  );

  protected queueInside(): void {
    this.zone.runOutsideAngular(() => this.takeTheSlot());
    this.reportZones().subscribe((report) => (this.inside = report));
  }

  protected queueOutside(): void {
    this.takeTheSlot();
    this.zone.runOutsideAngular(() =>
      this.reportZones().subscribe((report) => this.zone.run(() => (this.outside = report))),
    );
  }

  private takeTheSlot(): void {
    this.queue.run(() => timer(100)).subscribe();
  }

  private reportZones(): Observable<string> {
    return this.queue.run(whichZone).pipe(map((ran) => `ran ${ran}, answered ${whichZone()}`));
  }
}
