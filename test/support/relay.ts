import type { ServerResponse } from 'node:http';
import { json } from 'node:stream/consumers';
import { serve } from '../host/support.ts';

/** One channel of a relay like smee.io: what is posted goes to its subscribers as a server-sent event. */
export async function startRelay() {
  const subscribers: ServerResponse[] = [];
  const port = await serve(async (request, response) => {
    if (request.method === 'GET') {
      response.writeHead(200, { 'content-type': 'text/event-stream' }).write('event: ready\ndata: {}\n\n');
      return void subscribers.push(response);
    }
    const event = { ...request.headers, body: await json(request), query: {}, timestamp: Date.now() };
    for (const subscriber of subscribers) subscriber.write(`data: ${JSON.stringify(event)}\n\n`);
    response.end();
  });
  return { port, subscribers };
}
