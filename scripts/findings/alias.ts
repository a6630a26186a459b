import type { Section } from './page.ts';

export const ALIAS: Section = {
  title: '`alias`',
  cases: [
    {
      code: 'alias-insufficient',
      severity: 'error',
      when: 'The checkpoint records an IP address, an invalid name, another port or a further NameNode',
      next: 'The `migrate` command that it prints',
    },
    {
      code: 'alias-not-applied',
      severity: 'error',
      when: '`--check` finds a hosts line or a property missing or wrong, or an included `<final>` overrides it',
      next: '`--apply` as root, or edit the file that it names',
    },
    {
      code: 'alias-side-effect',
      severity: 'warning',
      when: 'The old cluster becomes unreachable by name; a daemon could take the nameservice for its own; the hosts file is not plain text',
      next: 'See [Alias](alias.md)',
    },
    {
      code: 'alias-side-effect',
      severity: 'error',
      when: "The name to alias is this node's own",
      next: "Apply it on the new cluster's nodes",
    },
  ],
};
