import { Component, output } from '@angular/core';

/** Emits the files that a person chooses or drops. */
@Component({
  selector: 'app-file-picker',
  host: { '(dragover)': '$event.preventDefault()', '(drop)': 'drop($event)' },
  template: `
    <button class="primary" (click)="input.click()">Choose files</button>
    or drop them here
    <input #input type="file" multiple hidden (change)="choose(input)" />
  `,
})
export class FilePicker {
  readonly picked = output<File[]>();

  protected choose(input: HTMLInputElement): void {
    this.picked.emit([...(input.files ?? [])]);
    // Otherwise, choosing the same file again would not count as a change.
    input.value = '';
  }

  protected drop(event: DragEvent): void {
    event.preventDefault();
    this.picked.emit([...(event.dataTransfer?.files ?? [])]);
  }
}
