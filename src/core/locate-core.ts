import { existsSync } from 'node:fs';
import { join } from 'node:path';

/** The path of `libmpatrol.so`. */
export async function locateCore(): Promise<string> {
  const path = join(__dirname, '../../native/build/Release/libmpatrol.so');
  if (!existsSync(path)) throw new Error(`jest-mpatrol cannot find its core at ${path}. Run \`npm run build\`.`);
  return path;
}
