function escaped(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

function page(title: string, content: string): string {
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title} · Swell</title>
<style>
  :root { color-scheme: light dark; font: 16px/1.5 system-ui, sans-serif; }
  main { max-width: 36rem; margin: 4rem auto; padding: 0 1rem; overflow-wrap: anywhere; }
  label { display: block; margin-top: 1.5rem; font-weight: 600; }
  input { box-sizing: border-box; width: 100%; padding: .5rem; font: inherit; }
  button { margin-top: 1.5rem; padding: .5rem 1rem; font: inherit; }
  [role=alert] { border-left: 4px solid #d1242f; padding-left: .75rem; }
</style>
<main><h1>${title}</h1>${content}</main>
</html>`;
}

export function questionsPage(form: { key: string; url: string; organisation: string; problem?: string }): string {
  return page(
    'Register the GitHub App',
    `<p>Swell works through a private GitHub App that belongs to you.</p>
${form.problem ? `<p role="alert">${escaped(form.problem)}</p>` : ''}
<form action="/setup/confirm">
  <input type="hidden" name="key" value="${escaped(form.key)}">
  <label for="url">Public address of this server (optional)</label>
  <input id="url" name="url" placeholder="https://swell.example.com" value="${escaped(form.url)}">
  <small>Leave it empty, and Swell asks GitHub for changes twice a minute. With an address, or a new channel from smee.io, GitHub sends webhooks there and Swell answers at once.</small>
  <label for="organisation">Organisation (optional)</label>
  <input id="organisation" name="organisation" value="${escaped(form.organisation)}">
  <small>The account that owns the repositories. Leave it empty for your own.</small><br>
  <button>Continue</button>
</form>`,
  );
}

export function confirmationPage(form: { action: string; hook: string | null; manifest: object }): string {
  return page(
    'Create it on GitHub',
    `<p>${form.hook ? `Webhooks will go to <code>${escaped(form.hook)}</code>.` : 'The App gets no webhook, and Swell polls.'} GitHub asks for a name that no other App has.</p>
<form method="post" action="${escaped(form.action)}">
  <input type="hidden" name="manifest" value="${escaped(JSON.stringify(form.manifest))}">
  <button>Go to GitHub</button>
</form>`,
  );
}

export function donePage(installUrl: string, envFile: string): string {
  return page(
    'The App is registered',
    `<p>Its credentials are in <code>${escaped(envFile)}</code>, and Swell is starting.</p>
<p><a href="${escaped(installUrl)}">Install it on your repositories</a>, then add the label <code>swell</code> to an issue.</p>`,
  );
}

export function problemPage(problem: string): string {
  return page('Swell is not set up yet', `<p role="alert">${escaped(problem)}</p>`);
}
