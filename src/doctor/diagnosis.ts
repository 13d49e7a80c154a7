/** One line of the doctor's report. A `problem` keeps faults from being caught, and a `note` does not. */
export type Diagnosis =
  | { level: 'ok'; text: string; details?: string[] }
  | { level: 'note' | 'problem'; text: string; details?: string[]; fix: string };

export const hasProblem = (diagnoses: Diagnosis[]): boolean => diagnoses.some(({ level }) => level === 'problem');
