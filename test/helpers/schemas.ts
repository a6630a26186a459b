import { readFileSync } from 'node:fs';
import { Ajv, type ValidateFunction } from 'ajv';

const ajv = new Ajv({ allowUnionTypes: true });
const validators = new Map<string, ValidateFunction>();

export function assertMatchesSchema(args: string[], output: object) {
  const [first, second] = args.filter((arg) => !arg.startsWith('-'));
  const command = first === 'jobs' ? `jobs-${second}` : first;
  const name =
    'error' in output
      ? 'error'
      : args.includes('--every')
        ? `${command}-every`
        : args.includes('--all')
          ? 'inspect-all'
          : command!;
  if (!validators.has(name)) {
    const schema = JSON.parse(readFileSync(new URL(`../../schemas/${name}.json`, import.meta.url), 'utf8'));
    validators.set(name, ajv.compile(schema));
  }
  const validate = validators.get(name)!;
  if (!validate(output)) throw new Error(`The output breaks schemas/${name}.json: ${ajv.errorsText(validate.errors)}`);
}
