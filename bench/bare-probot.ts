// The yardstick for deliveries: Probot with an empty handler, and no logging.
import { createServer } from 'node:http';
import { createNodeMiddleware, Probot } from 'probot';

const { APP_ID, PRIVATE_KEY, WEBHOOK_SECRET, GITHUB_API_URL, PORT } = process.env;
const probot = new Probot({
  appId: APP_ID,
  privateKey: PRIVATE_KEY,
  secret: WEBHOOK_SECRET,
  baseUrl: GITHUB_API_URL,
  logLevel: 'fatal',
});
const middleware = await createNodeMiddleware((app) => app.on(['issues', 'issue_comment'], () => {}), { probot });
createServer(middleware).listen(Number(PORT), '127.0.0.1', () => console.log('ready'));
