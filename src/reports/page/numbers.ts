const grouped = new Intl.NumberFormat('en');

export function formatNumber(value: number): string {
  return grouped.format(value);
}

export function formatCount(amount: number, unit: string, plural = `${unit}s`): string {
  return `${formatNumber(amount)} ${amount === 1 ? unit : plural}`;
}
