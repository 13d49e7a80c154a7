const open = (version) => new (require(`libsql-${version}`))(':memory:');
const ask = (database) => database.prepare('select 6 * 7 as answer').get().answer;

const [leaky, fixed] = ['0.1.29', '0.2.0'].map(open);

test('fails: libsql 0.1.29 keeps each statement [growth] [Held by]', () => expect(ask(leaky)).toBe(42));
// Its first query starts a runtime, whose descriptors stay open.
test('passes: libsql 0.2.0', () => expect(ask(fixed)).toBe(42));
