/** Such as "1 scene" or "2,000 scenes". */
export function counted(count: number, noun: string): string {
  // Not `toLocaleString`, whose first call takes 25 ms.
  return `${`${count}`.replace(/\B(?=(\d{3})+$)/g, ',')} ${noun}${count === 1 ? '' : 's'}`;
}
