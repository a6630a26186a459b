import { loadConfig, parseKnownFiles } from '@smithy/core/config';
import { CkptError } from '../../support/errors.ts';
import { advise } from '../../support/fix.ts';

/**
 * The custom endpoint in the environment or a profile. The SDK looks only at the profile in `AWS_PROFILE`, and would
 * send the requests of any other to AWS.
 */
export async function configuredEndpoint(profile: string | undefined): Promise<string | undefined> {
  // The SDK would go on, with the instance's role and AWS's endpoint.
  if (profile !== undefined && !Object.hasOwn(await parseKnownFiles({}), profile)) {
    throw new CkptError(
      'usage',
      `There is no AWS profile "${profile}"`,
      advise('To see which there are', 'aws', 'configure', 'list-profiles'),
    );
  }
  const ignored = await loadConfig(
    {
      environmentVariableSelector: (env) => env.AWS_IGNORE_CONFIGURED_ENDPOINT_URLS,
      configFileSelector: (settings) => settings.ignore_configured_endpoint_urls,
      default: 'false',
    },
    { profile },
  )();
  if (ignored.toLowerCase() === 'true') return undefined;
  const endpoint = await loadConfig(
    {
      environmentVariableSelector: (env) => env.AWS_ENDPOINT_URL_S3 || env.AWS_ENDPOINT_URL || undefined,
      configFileSelector: ({ services = '', endpoint_url }, file) =>
        file?.[`services.${services}`]?.['s3.endpoint_url'] ?? endpoint_url,
      default: '',
    },
    { profile },
  )();
  if (endpoint === '') return undefined;
  if (/^https?:\/\//i.test(endpoint) && URL.canParse(endpoint)) return endpoint;
  throw new CkptError('usage', `The S3 endpoint "${endpoint}" is not a URL`, {
    hint: "Write AWS_ENDPOINT_URL, or the profile's endpoint_url, as https://HOST:PORT.",
  });
}
