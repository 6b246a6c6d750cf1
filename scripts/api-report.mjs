// Compares the built package's public API with the reports in api/. With --update, rewrites them.
import { Extractor, ExtractorConfig } from '@microsoft/api-extractor';
import { resolve } from 'node:path';

const entries = { 'rxjs-bulk': 'index', redis: 'redis/index' };

for (const [name, entry] of Object.entries(entries)) {
  const mainEntryPointFilePath = resolve(`dist/cjs/${entry}.d.ts`);
  const compilerOptions = { target: 'es2022', module: 'node16', strict: true, skipLibCheck: true };
  const config = ExtractorConfig.prepare({
    packageJsonFullPath: resolve('package.json'),
    configObject: {
      projectFolder: resolve('.'),
      mainEntryPointFilePath,
      newlineKind: 'lf',
      compiler: { overrideTsconfig: { compilerOptions, files: [mainEntryPointFilePath] } },
      apiReport: {
        enabled: true,
        reportFileName: name,
        reportFolder: resolve('api'),
        reportTempFolder: resolve('.cache/api'),
        includeForgottenExports: true,
      },
    },
  });
  const { succeeded } = Extractor.invoke(config, { localBuild: process.argv.includes('--update') });
  if (!succeeded) {
    console.error(
      `If the change to ${name} is meant and breaks no program: npm run api -- --update`,
    );
    process.exitCode = 1;
  }
}
