// The source maps of files that a loader or a test runner has transformed in this process.
import Module from 'node:module';
import path from 'node:path';

const MARKER = '//# sourceMappingURL=data:application/json';

export class SourceMaps {
  /** V8 keeps the code anyway. */
  readonly #code = new Map<string, string>();

  constructor() {
    type Compile = (this: NodeJS.Module, code: string, file: string, ...rest: unknown[]) => unknown;
    const prototype = Module.prototype as unknown as { _compile: Compile };
    const compile = prototype._compile;
    const note = this.note.bind(this);
    prototype._compile = function (...args) {
      if (!args[1]?.includes('/node_modules/')) note(args[1], args[0]);
      return compile.apply(this, args);
    };
  }

  note(file: string, code: string): void {
    this.#code.set(file, code);
  }

  /** A map that leads to another file is that of a build, whose output is the code that has run. */
  readonly of = (file: string): string | undefined => {
    const code = this.#code.get(file) ?? '';
    const at = code.lastIndexOf(MARKER);
    const inline = at < 0 ? undefined : /base64,([\w+/=]+)/.exec(code.slice(at))?.[1];
    const map = inline
      ? (JSON.parse(Buffer.from(inline, 'base64').toString()) as { sources?: string[] })
      : Module.findSourceMap(file)?.payload;
    const isOwn = map?.sources?.some((source) => decodeURIComponent(path.basename(source)) === path.basename(file));
    return isOwn ? JSON.stringify(map) : undefined;
  };
}
