import { complaintsAbout } from './support/compile';

describe('the types', () => {
  it('infer what they should, and refuse what they must', () => {
    expect(complaintsAbout(['test/types/inference.ts'])).toEqual([]);
  });
});
