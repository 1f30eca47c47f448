import { createHmac, randomUUID } from 'node:crypto';
import { request } from 'node:http';
import { setTimeout as delay } from 'node:timers/promises';
import { type Json, timestamp, type World } from '../state/world.ts';
import { seededRandom } from './random.ts';

const ANSWER_SECONDS = 10;

interface Message {
  guid: string;
  event: string;
  payload: Json;
}

interface Delivery extends Message {
  id: bigint;
  action: string | null;
  redelivery: boolean;
  /** 0 when no answer came. */
  status: number;
  deliveredAt: string;
}

function post(world: World, url: string, { guid, event, payload }: Message) {
  const body = JSON.stringify(payload);
  const headers = {
    'content-type': 'application/json',
    'user-agent': 'GitHub-Hookshot/stand-in',
    'x-github-event': event,
    'x-github-delivery': guid,
    'x-hub-signature-256': `sha256=${createHmac('sha256', world.app.webhookSecret).update(body).digest('hex')}`,
  };
  return new Promise<number>((resolve) => {
    const outgoing = request(url, { method: 'POST', headers, agent: false }, (response) => {
      response.on('error', () => {}).resume();
      resolve(response.statusCode!);
    });
    // Counted in ticks, so that time which this process spends blocked in git is not held against the receiver.
    let seconds = 0;
    const clock = setInterval(() => ++seconds >= ANSWER_SECONDS && outgoing.destroy(), 1000);
    outgoing.on('error', () => resolve(0)).on('close', () => clearInterval(clock));
    outgoing.end(body);
  });
}

/** Sends events one at a time and in order, unless told to disturb them. Like GitHub, it never retries. */
export function createWebhooks(world: World) {
  const deliveries: Delivery[] = [];
  const pending = new Set<Promise<unknown>>();
  let urls: string[] = [];
  let sent = 0;
  let line: Promise<unknown> = Promise.resolve();
  let held: Message[] | null = null;
  let disturbance = { drop: 0, duplicate: 0, reorder: 0, random: seededRandom(0) };

  async function deliver(message: Message, redelivery: boolean) {
    if (urls.length === 0) return;
    const status = await post(world, urls[sent++ % urls.length]!, message);
    // Odd and past 2^53, so that a trip through Number() changes it.
    const id = 2n ** 61n + 2n * BigInt(deliveries.length) + 1n;
    const action = message.payload.action ?? null;
    deliveries.push({ ...message, id, action, redelivery, status, deliveredAt: timestamp() });
  }

  function send(message: Message, redelivery = false) {
    const { reorder, random } = disturbance;
    const late = reorder > 0 && random() < reorder;
    const done = (late ? delay(random() * 500) : line).then(() => deliver(message, redelivery));
    if (!late) line = done;
    pending.add(done);
    done.then(() => pending.delete(done));
  }

  function raise(event: string, payload: Json) {
    if (urls.length === 0) return;
    const message = { guid: randomUUID(), event, payload: structuredClone(payload) };
    if (disturbance.drop > 0 && disturbance.random() < disturbance.drop) return;
    if (held) return void held.push(message);
    send(message);
    if (disturbance.duplicate > 0 && disturbance.random() < disturbance.duplicate) send(message);
  }
  world.events.on('webhook', raise);

  return {
    deliveries,
    /** Several addresses take turns. With none, events are neither sent nor recorded. */
    setWebhookUrl(...addresses: string[]) {
      urls = addresses;
    },
    webhookUrl: () => urls[0] ?? null,
    sendWebhook: raise,
    redeliver: ({ guid, event, payload }: Message) => send({ guid, event, payload }, true),
    /** Resolves once every event so far has been answered or has failed. */
    async delivered() {
      while (pending.size > 0) await Promise.all(pending);
    },
    /** The shares of events that are lost without a trace, sent twice, and up to half a second late. */
    disturbDeliveries({ drop = 0, duplicate = 0, reorder = 0, seed = 1 } = {}) {
      disturbance = { drop, duplicate, reorder, random: seededRandom(seed) };
    },
    /** Keeps events back until the returned function is called. */
    holdDeliveries() {
      const messages: Message[] = [];
      held = messages;
      return ({ reversed = false, twice = false } = {}) => {
        held = null;
        const ordered = reversed ? messages.reverse() : messages;
        for (const message of twice ? [...ordered, ...ordered] : ordered) send(message);
      };
    },
  };
}

export type Webhooks = ReturnType<typeof createWebhooks>;
