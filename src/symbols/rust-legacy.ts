const ESCAPES: Record<string, string> = { SP: '@', BP: '*', RF: '&', LT: '<', GT: '>', LP: '(', RP: ')', C: ',' };

function unescapePart(part: string): string {
  return part
    .replace(/^_\$/, '$')
    .replaceAll('..', '::')
    .replace(/\$(?:u([\da-f]{2,4})|([A-Z]{1,2}))\$/g, (whole, code?: string, name?: string) =>
      code ? String.fromCharCode(parseInt(code, 16)) : (ESCAPES[name as string] ?? whole),
    );
}

/** Rust's legacy names pass for C++ ones, but end in a hash that changes with each build. */
export function demangleLegacy(symbol: string): string | undefined {
  let rest = /^_ZN(.+)17h[\da-f]{16}E(?:\..*)?$/s.exec(symbol)?.[1];
  if (rest === undefined) return undefined;
  const parts = [];
  while (rest) {
    const digits: string | undefined = /^\d+/.exec(rest)?.[0];
    if (digits === undefined) return undefined;
    const end: number = digits.length + Number(digits);
    parts.push(unescapePart(rest.slice(digits.length, end)));
    rest = rest.slice(end);
  }
  return parts.join('::');
}
