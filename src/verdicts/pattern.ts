/** LeakSanitizer's patterns: a substring, in which `*` is any text, and which `^` and `$` tie to the ends. */
export function matchesPattern(pattern: string, text: string): boolean {
  const tiedToStart = pattern.startsWith('^');
  const tiedToEnd = pattern.endsWith('$');
  const pieces = pattern.slice(tiedToStart ? 1 : 0, tiedToEnd ? -1 : undefined).split('*');
  let position = 0;
  return pieces.every((piece, index) => {
    const found = tiedToEnd && index === pieces.length - 1 ? text.lastIndexOf(piece) : text.indexOf(piece, position);
    if (found < position || (tiedToStart && index === 0 && found !== 0)) return false;
    position = found + piece.length;
    return !tiedToEnd || index < pieces.length - 1 || position === text.length;
  });
}
