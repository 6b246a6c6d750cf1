// Compiled by test/types.spec.ts, which reads the complaints.
import { of } from 'rxjs';
import { sequential, settleAll } from 'rxjs-bulk';

of(1).pipe(settleAll(String, { retri: 4 }));
of(1).pipe(sequential(String, { retri: 4 }));
