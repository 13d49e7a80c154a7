import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Ajv, type ValidateFunction } from 'ajv';
import { decodeText } from '../install/decode-text';
import { REPORT_FORMAT, REPORT_VERSION, type Report } from './report';

const DEEPEST = 64;

let validator: ValidateFunction<Report> | undefined;

function validatorOfSchema(): ValidateFunction<Report> {
  const schema = (): object => JSON.parse(readFileSync(join(__dirname, '../../docs/report.schema.json'), 'utf8'));
  return (validator ??= new Ajv({ strictTypes: false }).compile<Report>(schema()));
}

/** The schema lets unknown fields through, and to write one out again takes a stack as deep as it is. */
function nestsDeeper(value: unknown, levels: number): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return levels === 0 || Object.values(value).some((inner) => nestsDeeper(inner, levels - 1));
}

function checkSites({ files }: Report): void {
  for (const { path, tests, stacks } of files) {
    if (tests.some(({ sites }) => sites.some(({ stack }) => stacks[stack] === undefined))) {
      throw new Error(`it is damaged: a site of ${path} names a stack that is not there`);
    }
  }
}

function parse(text: string): Report {
  let data: Partial<Record<keyof Report, unknown>> | null;
  try {
    data = JSON.parse(text);
  } catch (error) {
    throw new Error(`it is not JSON, or was cut off (${(error as Error).message})`, { cause: error });
  }
  if (data?.format !== REPORT_FORMAT) throw new Error("it is not a report.json that reports: ['json'] wrote");
  if (nestsDeeper(data, DEEPEST)) throw new Error(`it is damaged: it nests more than ${DEEPEST} levels deep`);
  if (data.version !== REPORT_VERSION) {
    throw new Error(`it has version ${JSON.stringify(data.version)}, and this jest-mpatrol reads ${REPORT_VERSION}`);
  }
  const validate = validatorOfSchema();
  if (!validate(data)) {
    const deepest = validate.errors?.toSorted((a, b) => b.instancePath.length - a.instancePath.length)[0];
    throw new Error(`it is damaged: ${deepest?.instancePath || 'its top level'} ${deepest?.message}`);
  }
  checkSites(data);
  return data;
}

/** Throws an error that names the file and what is wrong with it. */
export function readReport(path: string): Report {
  try {
    return parse(decodeText(readFileSync(path)));
  } catch (error) {
    throw new Error(`Cannot read ${path}: ${(error as Error).message}`, { cause: error });
  }
}
