import { DEFAULT_CONCURRENCY } from '../../stores/store.ts';
import { inParallel } from '../../support/parallel.ts';
import type { RepositoryFiles } from './files.ts';
import { NOTES } from './names.ts';

const SUFFIX = '.damaged';

function noteOn(subject: string): string {
  return `${NOTES}/${subject}${SUFFIX}`;
}

/** What reading has shown to be damaged, for the commands that do not read it. */
export class Notes {
  private constructor(
    private readonly files: RepositoryFiles,
    private readonly subjects: Set<string>,
  ) {}

  static async read(files: RepositoryFiles): Promise<Notes> {
    const names = [...(await files.list(NOTES, { shallow: true })).keys()].filter((name) => name.endsWith(SUFFIX));
    return new Notes(files, new Set(names.map((name) => name.slice(NOTES.length + 1, -SUFFIX.length))));
  }

  get all(): string[] {
    return [...this.subjects];
  }

  /** A subject is a chunk's hash, a pack's name or a backup's id. */
  has(subject: string): boolean {
    return this.subjects.has(subject);
  }

  async add(subjects: readonly string[]): Promise<void> {
    const unnoted = new Set(subjects.filter((subject) => !this.has(subject)));
    await inParallel(unnoted, DEFAULT_CONCURRENCY, async (subject) => {
      await this.files.save({ name: noteOn(subject), parts: [Buffer.from(`${new Date().toISOString()}\n`)] });
      this.subjects.add(subject);
    });
  }

  async remove(isSettled: (subject: string) => boolean): Promise<void> {
    const settled = [...this.subjects].filter(isSettled);
    await this.files.remove(settled.map(noteOn));
    for (const subject of settled) this.subjects.delete(subject);
  }
}
