import { complaintsAbout } from './support/compile';

describe('the types', () => {
  it('infer what they should, and refuse what they must', () => {
    expect(complaintsAbout(['test/types/inference.ts', 'test/types/batches.ts'])).toEqual([]);
  });

  it('answer a misspelt option with one sentence that names the right one', () => {
    const complaints = complaintsAbout(['test/types/misspelt.ts']);
    expect(complaints).toEqual(
      Array(2).fill(jasmine.stringMatching(/^.*Did you mean to write 'retry'\?\n$/)),
    );
  });
});
