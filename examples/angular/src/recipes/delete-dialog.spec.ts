import { TestBed, type ComponentFixture } from '@angular/core/testing';
import { LATENCY_MS, provideServer } from '../testing/backend';
import { DeleteDialog } from './delete-dialog';

describe('the dialog that deletes 2,000 messages', () => {
  const ids = Array.from({ length: 2_000 }, (_, index) => index + 1);
  let fixture: ComponentFixture<DeleteDialog>;
  let server: { deleted: Set<number>; locked: number[]; losesReplies: boolean; requests: number };

  beforeEach(() => {
    vi.useFakeTimers();
    server = { deleted: new Set(), locked: [], losesReplies: false, requests: 0 };
    const backend = provideServer(({ url }) => {
      server.requests++;
      if (!navigator.onLine) return { status: 0 };
      const id = Number(url.split('/').at(-1));
      if (server.locked.includes(id)) return { status: 423 };
      if (server.deleted.has(id)) return { status: 404 };
      server.deleted.add(id);
      return { status: server.losesReplies ? 0 : 204 };
    });
    TestBed.configureTestingModule({ providers: [backend] });
  });

  afterEach(() => {
    vi.useRealTimers();
    vi.restoreAllMocks();
  });

  function open() {
    fixture = TestBed.createComponent(DeleteDialog);
    fixture.componentInstance.list.add(ids);
  }

  function setOnline(isOnline: boolean) {
    vi.spyOn(navigator, 'onLine', 'get').mockReturnValue(isOnline);
    window.dispatchEvent(new Event(isOnline ? 'online' : 'offline'));
  }

  function all(selector: string): HTMLElement[] {
    fixture.detectChanges();
    return [...fixture.nativeElement.querySelectorAll(selector)];
  }

  const click = (name: string) =>
    all('button')
      .find(({ textContent }) => textContent === name)!
      .click();

  /** What the dialog shows at the moment when `whenIdle` resolves. */
  async function linesAtTheEnd() {
    const lines = fixture.componentInstance.list
      .whenIdle()
      .then(() => all('p').map(({ textContent }) => textContent));
    await vi.runAllTimersAsync();
    return lines;
  }

  it('shows after Stop as many as the server deleted', async () => {
    open();
    vi.advanceTimersByTime(5.5 * LATENCY_MS);
    click('Stop');
    expect(await linesAtTheEnd()).toEqual(['36 of 2000 deleted']);
    expect([server.deleted.size, server.requests]).toEqual([36, 36]);
  });

  it('would show too few after cancelAll', async () => {
    open();
    vi.advanceTimersByTime(5.5 * LATENCY_MS);
    fixture.componentInstance.list.cancelAll();
    expect(await linesAtTheEnd()).toEqual(['30 of 2000 deleted']);
    expect(server.deleted.size).toBe(36);
  });

  it('lists the failures, and retries only those', async () => {
    server.locked = [7, 1_500];
    open();
    expect(await linesAtTheEnd()).toEqual([
      '1998 of 2000 deleted',
      'Could not delete message 7',
      'Could not delete message 1500',
    ]);
    server.locked = [];
    click('Retry failed');
    expect(await linesAtTheEnd()).toEqual(['2000 of 2000 deleted']);
    expect([server.deleted.size, server.requests]).toEqual([2_000, 2_002]);
  });

  it('sends nothing while offline, and counts the deletions whose replies were lost', async () => {
    server.losesReplies = true;
    open();
    setOnline(false);
    vi.advanceTimersByTime(10 * 60_000);
    expect([server.deleted.size, server.requests]).toEqual([6, 6]);

    server.losesReplies = false;
    setOnline(true);
    expect(await linesAtTheEnd()).toEqual(['2000 of 2000 deleted']);
    expect([server.deleted.size, server.requests]).toEqual([2_000, 2_006]);
  });

  it('waits if it is opened offline', () => {
    setOnline(false);
    open();
    vi.advanceTimersByTime(60_000);
    expect(server.requests).toBe(0);
    setOnline(true);
    expect(server.requests).toBe(6);
  });

  it('lets the running requests finish when it is closed, and sends no other', async () => {
    open();
    const idle = fixture.componentInstance.list.whenIdle();
    fixture.destroy();
    await vi.runAllTimersAsync();
    expect([(await idle).counts.fulfilled, server.requests]).toEqual([6, 6]);
  });
});
