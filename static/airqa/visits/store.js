// What the device keeps, in IndexedDB: the pack, drafts, photos, and the entries of the queue.

const NAME = "airqa-visits";
// Raise it to add a store. An upgrade never removes or rewrites one, and later code must read earlier entries.
const VERSION = 1;
const STORES = { kept: "key", drafts: "key", photos: "id", entries: "id" };

let connection = null;

export function result(request) {
  return new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });
}

async function open(version) {
  const request = indexedDB.open(NAME, version);
  request.onupgradeneeded = () => {
    const missing = Object.keys(STORES).filter((name) => !request.result.objectStoreNames.contains(name));
    for (const name of missing) request.result.createObjectStore(name, { keyPath: STORES[name] });
  };
  const database = await result(request);
  // Makes way for a newer app in another tab. The next use opens whatever version that leaves.
  database.onversionchange = database.onclose = () => {
    database.close();
    connection = null;
  };
  return database;
}

function connect() {
  connection ??= open(VERSION)
    .catch((error) => (error.name === "VersionError" ? open() : Promise.reject(error)))
    .catch((error) => {
      connection = null;
      throw error;
    });
  return connection;
}

// Runs `work` with the stores by name. It resolves once all is on disk; `work` may await nothing but `result`.
export async function transact(work, mode = "readwrite") {
  const names = Object.keys(STORES);
  const transaction = (await connect()).transaction(names, mode, { durability: "strict" });
  const done = new Promise((resolve, reject) => {
    transaction.oncomplete = resolve;
    transaction.onabort = () => reject(transaction.error ?? new Error("Nothing was stored."));
  });
  const stores = Object.fromEntries(names.map((name) => [name, transaction.objectStore(name)]));
  const working = (async () => work(stores, transaction))().catch((error) => {
    if (!transaction.error) transaction.abort();
    throw error;
  });
  return (await Promise.all([working, done]))[0];
}

export const get = (name, key) => transact((stores) => result(stores[name].get(key)), "readonly");
export const remove = (name, key) => transact((stores) => result(stores[name].delete(key)));

// Committed at once, so that it lands even if the tab closes in the next moment.
export function put(name, value) {
  return transact((stores, transaction) => {
    stores[name].put(value);
    transaction.commit();
  });
}

// Changes an entry as it is stored now, which another tab may have changed. `change` gives the new values, or null.
export function update(id, change) {
  return transact(async ({ entries }) => {
    const entry = await result(entries.get(id));
    const values = entry && change(entry);
    if (values) entries.put(Object.assign(entry, values));
    return values ? entry : null;
  });
}
