// What the clients of S3 and SQS have in common.
import { defaultProvider } from '@aws-sdk/credential-provider-node';
import { loadConfig, NODE_REGION_CONFIG_FILE_OPTIONS } from '@smithy/core/config';
import { ChoosingAgent, proxyVariables } from './proxy.js';

// The SDK's notice about future Node versions would break the one JSON object a line of the log.
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';

/**
 * The region that is given, or else that of the environment, or else that of the AWS profile. The SDK's own search would
 * go on to ask the instance metadata service, and then fail.
 */
export async function awsRegion(given: string | undefined): Promise<string> {
  const load = loadConfig<string>(
    {
      environmentVariableSelector: (env) => env.AWS_REGION || env.AWS_DEFAULT_REGION || undefined,
      configFileSelector: (profile) => profile.region,
      default: 'us-east-1',
    },
    NODE_REGION_CONFIG_FILE_OPTIONS,
  );
  return given ?? load();
}

interface Transport {
  requestHandler?: Record<'httpAgent' | 'httpsAgent', ChoosingAgent>;
  credentials?: ReturnType<typeof defaultProvider>;
}

function proxyHandler(): Transport['requestHandler'] {
  return { httpAgent: new ChoosingAgent({ keepAlive: true }), httpsAgent: new ChoosingAgent({ keepAlive: true }) };
}

/**
 * A client's options for going through a proxy, which the SDK does not do by itself. SSO and STS have clients of their
 * own. The services that give an instance or a container its role are local to it, and are asked directly.
 */
export function awsTransport(): Transport {
  if (proxyVariables().length === 0) return {};
  return {
    requestHandler: proxyHandler(),
    credentials: defaultProvider({ clientConfig: { requestHandler: proxyHandler() } }),
  };
}
