import { field, isInstance } from '../../../formats/java/index.ts';
import type { Generation } from './generation.ts';

/** A checkpoint states no version. But each holds these classes, and Spark fixes no serialVersionUID for them. */
const TELLING_CLASSES = [
  'streaming.Checkpoint',
  'streaming.DStreamGraph',
  'streaming.dstream.DStream',
  'storage.StorageLevel',
];

/** Their serialVersionUIDs in Apache's own jars, with the lines of releases that have them. */
const RELEASES = new Map([
  ['-5529346214493608607 7904548372896403310 3974130113387700056 2484958234851423952', ['2.0', '2.1']], // Scala 2.11
  ['-5529346214493608607 6451661987437708830 3974130113387700056 2484958234851423952', ['2.2']], // Scala 2.11
  ['-8642649206206742116 1070765415753862038 2901019136627013327 2484958234851423952', ['2.3', '2.4']], // Scala 2.11
  ['-729499360942841559 -2268110244221085375 4947162109880614962 -2641979213226717684', ['2.4']], // Scala 2.12, as in 2.4.0
  ['-3860851361298544098 4676004867012267853 -4454370515526180776 -2641979213226717684', ['2.4']], // Scala 2.12
  ['-728258512546643145 -3404217040270432291 6030184763558477026 -2641979213226717684', ['3.0']], // Scala 2.12
  ['-728258512546643145 -8150437354127707566 6030184763558477026 -7129085232398296159', ['3.1']], // Scala 2.12
  ['-728258512546643145 -8150437354127707566 6030184763558477026 7060134950895969638', ['3.2', '3.3', '3.4', '3.5']], // Scala 2.12
  ['4088475731838205635 -2618950818418901355 4916057915870001388 7060134950895969638', ['3.2', '3.3', '3.4', '3.5']], // Scala 2.13
  ['-897874399394642119 -5928466646766246819 -3095319429780147102 7060134950895969638', ['4.0']], // Scala 2.13
  ['6491953406468413684 5782159731892142304 8763992047576332839 7060134950895969638', ['4.1', '4.2', '4.3']], // Scala 2.13
]);

export function isKnownRelease(line: string): boolean {
  return [...RELEASES.values()].flat().includes(line);
}

/** The lines that could have written it, such as `3.1`, oldest first. None for a build whose classes we do not know. */
export function possibleReleases({ java }: Generation): readonly string[] {
  const descriptors = java.nodes.filter((node) => node.kind === 'descriptor');
  const uidOf = (name: string): bigint | undefined =>
    descriptors.find((each) => each.name === `org.apache.spark.${name}`)?.serialVersionUID;
  return RELEASES.get(TELLING_CLASSES.map(uidOf).join(' ')) ?? [];
}

export function sparkVersionOf(generation: Generation): string {
  const [first, ...later] = possibleReleases(generation);
  if (first !== undefined) return [first, ...later.slice(-1)].join(' to ');
  const inputs = field(field(generation.root, 'graph'), 'inputStreams');
  return isInstance(inputs, 'scala.collection.mutable.ArrayBuffer') ? '3.0 or earlier' : '3.0 or later';
}
