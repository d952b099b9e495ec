// Answers the requests of callers.py through node-postgres.
const { createInterface } = require('readline');
const { Client } = require('pg');

const client = new Client();

async function firstColumn(text, values) {
  return (await client.query({ text, values, rowMode: 'array' })).rows.map((row) => row[0]);
}

async function value(kind, text) {
  if (kind === 'read') return (await firstColumn(text))[0];
  return kind === 'str' ? text : JSON.parse(text);
}

async function answer([sql, ...fields]) {
  const values = [];
  for (let i = 0; i < fields.length; i += 2) values.push(await value(fields[i], fields[i + 1]));
  return (await firstColumn(sql, values)).join(' ');
}

async function main() {
  await client.connect();
  for await (const request of createInterface({ input: process.stdin })) {
    console.log(await answer(request.split('\t')).catch(({ code, message, hint }) => `ERROR ${code} ${message} ${hint}`));
  }
  await client.end();
}

main();
