import { replaceStored } from '../../stores/content.ts';
import { DEFAULT_CONCURRENCY } from '../../stores/store.ts';
import { listIfThere, pathsOf } from '../../stores/tree.ts';
import { inParallel } from '../../support/parallel.ts';
import type { Repository } from './repository.ts';

const FOLDER = 'notes';

const SUFFIX = '.damaged';

/** The objects and backups that reading has shown to be damaged, for the commands that do not read them. */
export class Notes {
  private constructor(
    private readonly repository: Repository,
    private readonly names: Set<string>,
  ) {}

  static async read(repository: Repository): Promise<Notes> {
    const entries = await listIfThere(repository.store, repository.pathOf(FOLDER), { shallow: true });
    return new Notes(repository, new Set(pathsOf(entries)));
  }

  /** A subject is an object's hash or a backup's id. */
  has(subject: string): boolean {
    return this.names.has(subject + SUFFIX);
  }

  async add(subjects: readonly string[]): Promise<void> {
    const { repository, names } = this;
    const unnoted = subjects.map((subject) => subject + SUFFIX).filter((name) => !names.has(name));
    await inParallel(unnoted, DEFAULT_CONCURRENCY, async (name) => {
      await replaceStored(repository.store, repository.pathOf(`${FOLDER}/${name}`), `${new Date().toISOString()}\n`);
      names.add(name);
    });
  }

  async remove(isSettled: (subject: string) => boolean): Promise<void> {
    const names = [...this.names].filter((name) => name.endsWith(SUFFIX) && isSettled(name.slice(0, -SUFFIX.length)));
    if (names.length === 0) return;
    await this.repository.remove(names.map((name) => `${FOLDER}/${name}`));
    for (const name of names) this.names.delete(name);
  }
}
