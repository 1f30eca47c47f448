import { z } from 'zod';
import type { Inbox } from './inbox.ts';

export function handleInstallations(inbox: Inbox): void {
  inbox.on(['repository.renamed', 'repository.transferred', 'repository.edited'], z.object({}), async (_, lookup) =>
    (await lookup.isKnownRepository()) ? { kind: 'repository-changed' } : null,
  );

  inbox.onInstallation(['installation.deleted', 'installation.suspend', 'installation_repositories.removed']);
}
