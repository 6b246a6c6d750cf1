import { HttpClient, httpResource } from '@angular/common/http';
import { Component, inject, signal, viewChild, type ElementRef } from '@angular/core';
import { DeleteDialog } from '../recipes/delete-dialog';

/** Opens the recipe's dialog, and shows what the server has left once it is closed. */
@Component({
  imports: [DeleteDialog],
  template: `
    <section class="figures">
      <strong role="status">The server has {{ ids.value().length }} messages</strong>
      <button class="primary" [disabled]="isBusy() || ids.isLoading()" (click)="deleteAll()">
        Delete them all
      </button>
      <button [disabled]="isBusy()" (click)="restore()">Restore</button>
    </section>
    <dialog #modal aria-label="Deleting messages" (close)="finish()">
      <app-delete-dialog />
      <button (click)="modal.close()">Close</button>
    </dialog>
  `,
})
export class MessagesPage {
  private readonly http = inject(HttpClient);
  private readonly dialog = viewChild.required(DeleteDialog);
  private readonly modal = viewChild.required<ElementRef<HTMLDialogElement>>('modal');

  protected readonly ids = httpResource<number[]>(() => '/api/messages', { defaultValue: [] });
  protected readonly isBusy = signal(false);

  protected deleteAll(): void {
    this.isBusy.set(true);
    this.modal().nativeElement.showModal();
    this.dialog().list.add(this.ids.value());
  }

  protected async finish(): Promise<void> {
    const { list } = this.dialog();
    list.stop();
    // Asked any sooner, the server could still list a message whose request is under way.
    const { rows } = await list.whenIdle();
    list.remove(rows.map(({ id }) => id));
    this.ids.reload();
    this.isBusy.set(false);
  }

  protected restore(): void {
    this.http.put('/api/messages', null).subscribe(() => this.ids.reload());
  }
}
