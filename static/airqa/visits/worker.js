// The service worker. The server puts RELEASE before this text: {version, home, doors, files: {address: integrity}}.
// It keeps the app's own files and never touches IndexedDB, so an update cannot lose an entry.

const PREFIX = "airqa-visits-";
const CACHE = PREFIX + RELEASE.version;

async function download(address) {
  // A captive portal answers 200 to everything, so nothing is kept on trust.
  const response = await fetch(address, { cache: "no-cache", redirect: "error", integrity: RELEASE.files[address] });
  const genuine = address !== RELEASE.home || (await response.clone().text()).includes('id="visits-setup"');
  if (!response.ok || !genuine) throw new Error(`${address} did not come from AirQA.`);
  // Read at once: an unread body holds its connection, and a browser has only six.
  return [address, new Response(await response.blob(), response)];
}

// All or nothing, with the page last: where the page is kept, so is every file that it needs.
async function fill() {
  if (await kept(RELEASE.home)) return;
  const downloads = await Promise.all([...Object.keys(RELEASE.files), RELEASE.home].map(download));
  const cache = await caches.open(CACHE);
  for (const [address, response] of downloads) await cache.put(address, response);
}

const kept = (address) => caches.match(address, { cacheName: CACHE, ignoreVary: true });

async function dropOlder() {
  for (const name of await caches.keys()) if (name.startsWith(PREFIX) && name !== CACHE) await caches.delete(name);
}

// Other pages share some files with the app, and must get the server's version of them.
async function file(event, address) {
  const client = await clients.get(event.clientId);
  const forApp = !client || new URL(client.url).pathname === RELEASE.home;
  return (forApp && (await kept(address))) || fetch(event.request);
}

async function door(request) {
  try {
    return await fetch(request);
  } catch (error) {
    if (await kept(RELEASE.home)) return Response.redirect(RELEASE.home);
    throw error;
  }
}

addEventListener("install", (event) => event.waitUntil(fill().then(() => skipWaiting())));
addEventListener("activate", (event) => event.waitUntil(dropOlder().then(() => clients.claim())));

// The app asks whether it can start offline. After a logout the files have to be fetched again.
addEventListener("message", (event) => {
  const answer = (ready) => event.ports[0].postMessage(ready);
  event.waitUntil(fill().then(() => answer(true), () => answer(false)));
});

addEventListener("fetch", (event) => {
  const { request } = event;
  const { origin, pathname } = new URL(request.url);
  if (request.method !== "GET" || origin !== location.origin) return;
  if (pathname === RELEASE.home) event.respondWith(kept(pathname).then((page) => page ?? fetch(request)));
  else if (pathname in RELEASE.files) event.respondWith(file(event, pathname));
  else if (request.mode === "navigate" && RELEASE.doors.includes(pathname)) event.respondWith(door(request));
});
