import type { RawLeak } from '../core/raw';
import type { TestRecord } from '../records/run';
import type { Visit } from './visit';

/** One place: all its visits, and the record that they add up to. */
export interface Account {
  visits: Visit[];
  last: Visit;
  /** What was found alive from the last visit. */
  leaks: RawLeak[];
  record: TestRecord;
}
