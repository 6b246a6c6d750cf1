import { HttpClient } from '@angular/common/http';
import { Component, inject, output } from '@angular/core';
import { toSignal } from '@angular/core/rxjs-interop';
import { concatMap, startWith, Subject } from 'rxjs';

/** What only a demonstration needs: sample files, and a switch that takes the API down. */
@Component({
  selector: 'app-demo-controls',
  template: `
    <button (click)="makeSamples()">Add 12 samples</button>
    <button (click)="makeNotes()">Add 5,000 small ones</button>
    <label>
      <input
        #down
        type="checkbox"
        role="switch"
        [checked]="isDown()"
        (change)="outage$.next(down.checked ? 'PUT' : 'DELETE')"
      />
      Take the API down
    </label>
  `,
})
export class DemoControls {
  private readonly http = inject(HttpClient);

  readonly made = output<File[]>();
  protected readonly outage$ = new Subject<'PUT' | 'DELETE'>();
  protected readonly isDown = toSignal(
    this.outage$.pipe(
      startWith('GET'),
      concatMap((method) => this.http.request<boolean>(method, '/api/outage')),
    ),
  );

  protected makeSamples(): void {
    // Large enough to outlast the socket's buffers. They all share the memory of one megabyte.
    const megabyte = new Blob([new Uint8Array(1e6).map((_, index) => index)]);
    const troublemakers: Record<number, string> = { 2: 'setup.exe', 4: 'flaky.mp4' };
    const sample = (index: number) =>
      new File(
        Array<Blob>(12 + ((index * 7) % 20)).fill(megabyte),
        troublemakers[index] ?? `video-${index + 1}.mp4`,
      );
    this.made.emit(Array.from({ length: 12 }, (_, index) => sample(index)));
  }

  protected makeNotes(): void {
    const note = (number: number) => new File([`Note ${number}`], `note-${number}.txt`);
    this.made.emit(Array.from({ length: 5_000 }, (_, index) => note(index + 1)));
  }
}
