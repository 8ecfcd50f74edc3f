import { LabProvider } from './provider.ts';

// `npm run provider`: an OpenID provider for trying single sign-on with a gateway on its default port.
const provider = await LabProvider.start(9000);
provider.register('http://127.0.0.1:8181');
console.log(`the provider is at ${provider.issuer}`);
