import '@angular/compiler';
import { HttpClient, HttpXhrBackend } from '@angular/common/http';
import { Injector, runInInjectionContext } from '@angular/core';
import { DynamoDBClient, GetItemCommand } from '@aws-sdk/client-dynamodb';
import { Octokit } from '@octokit/core';
import axios from 'axios';
import got from 'got';
import ky from 'ky';
import { ajax } from 'rxjs/ajax';
import Stripe from 'stripe';
import { request } from 'undici';
import XMLHttpRequest from 'xhr2';

export const stripeAt = (url: string) => {
  const { hostname, port } = new URL(url);
  const options = { host: hostname, port, maxNetworkRetries: 0, telemetry: false };
  return new Stripe('sk_test_dummy', { ...options, protocol: 'http' });
};

/**
 * Each real client, with its own retries off. Given a server's address, it gives a task that asks
 * for one item by name. Addresses and credentials are explicit, so that no client looks any up.
 */
export const clients = {
  fetch:
    (url) =>
    async (item, { signal }) => {
      const response = await fetch(`${url}/${item}`, { signal });
      if (!response.ok) throw response;
      return response.json();
    },

  Angular: (url) => {
    const http = runInInjectionContext(
      Injector.create({ providers: [] }),
      () => new HttpClient(new HttpXhrBackend({ build: () => new XMLHttpRequest() })),
    );
    return (item) => http.get(`${url}/${item}`);
  },

  ajax: (url) => (item) => ajax({ url: `${url}/${item}`, createXHR: () => new XMLHttpRequest() }),

  axios:
    (url) =>
    (item, { signal }) =>
      axios.get(`${url}/${item}`, { signal, proxy: false }),

  ky:
    (url) =>
    (item, { signal }) =>
      ky.get(`${url}/${item}`, { signal, retry: 0 }).json(),

  got:
    (url) =>
    (item, { signal }) =>
      got(`${url}/${item}`, { signal, retry: { limit: 0 } }).json(),

  'undici.request':
    (url) =>
    async (item, { signal }) => {
      const response = await request(`${url}/${item}`, { signal });
      if (response.statusCode >= 400) throw response;
      return response.body.json();
    },

  Octokit: (baseUrl) => {
    const octokit = new Octokit({ baseUrl, auth: 'dummy' });
    return (item, { signal }) => octokit.request(`GET /${item}`, { request: { signal } });
  },

  Stripe: (url) => {
    const stripe = stripeAt(url);
    return (item) => stripe.customers.retrieve(item);
  },

  AWS: (endpoint) => {
    const dynamo = new DynamoDBClient({
      endpoint,
      region: 'us-east-1',
      credentials: { accessKeyId: 'dummy', secretAccessKey: 'dummy' },
      defaultsMode: 'standard',
      endpointDiscoveryEnabled: false,
      maxAttempts: 1,
    });
    return (item, { signal }) =>
      dynamo.send(new GetItemCommand({ TableName: 'items', Key: { id: { S: item } } }), {
        abortSignal: signal,
      });
  },
};
