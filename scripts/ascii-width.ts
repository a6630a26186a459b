// Stands in for string-width in the bundle. yargs measures only our help, which is ASCII, and the real one's Unicode
// tables would be built on every run.
export default (text: string): number => text.length;
