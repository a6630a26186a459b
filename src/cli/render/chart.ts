import { formatBytes } from '../../support/units.ts';

const BARS = '▁▂▃▄▅▆▇█';
const MOST_BARS = 50;

const largestOf = (sizes: readonly number[]): number => sizes.reduce((most, size) => Math.max(most, size), 0);

/** A bar for each partition, and a line that gives the scale. Where they are too many, a bar shows the largest of several. */
export function partitionChart(sizes: readonly number[]): string[] {
  const largest = largestOf(sizes);
  if (sizes.length < 2 || largest === 0) return [];
  const each = Math.ceil(sizes.length / MOST_BARS);
  const bars = Array.from({ length: Math.ceil(sizes.length / each) }, (_, bar) => {
    const share = largestOf(sizes.slice(bar * each, (bar + 1) * each)) / largest;
    return BARS.charAt(Math.round(share * (BARS.length - 1)));
  });
  const sorted = sizes.toSorted((left, right) => left - right);
  const [smallest = 0, median = 0] = [sorted[0], sorted[(sorted.length - 1) >> 1]];
  return [
    `${bars.join('')}  ${each > 1 ? `${each} partitions a bar` : 'by partition'}`,
    `smallest ${formatBytes(smallest)}, median ${formatBytes(median)}, largest ${formatBytes(largest)} (partition ${sizes.indexOf(largest)})`,
  ];
}
