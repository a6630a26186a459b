import { createRequire } from 'node:module';
import type * as ClientS3 from '@aws-sdk/client-s3';

// The SDK's version is pinned, so its notice about future versions and Node 20 tells a user nothing.
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';

/** `require` spares Node from scanning this very large CommonJS module for the names that it exports. */
export const sdk = createRequire(import.meta.url)('@aws-sdk/client-s3') as typeof ClientS3;
