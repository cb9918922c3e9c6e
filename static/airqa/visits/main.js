// Starts the app, and shows the screen that the address names. A QR label holds such an address.

import { ask, fill, go, h, heading, notice } from "./dom.js";
import { draftFor, draftOfEntry } from "./drafts.js";
import { entryScreen, queueScreen } from "./entries.js";
import { Form } from "./form.js";
import { isAboutGas } from "./gas_changes.js";
import { gasDraftFor } from "./gas_fields.js";
import { GasForm } from "./gas_form.js";
import { gasesScreen, gasScreen } from "./gases.js";
import { leaveIfReachable } from "./leaving.js";
import { analyserScreen, homeScreen, unknown } from "./places.js";
import { isEditable } from "./queue.js";
import { _, urls } from "./setup.js";
import { changes, load, set, state } from "./state.js";
import { loginAddress, showStatus } from "./status.js";
import { logOut, sync } from "./sync.js";
import { betweenTaps } from "./taps.js";

const screen = document.getElementById("screen");
let shown = null; // {user, refresh}; without `refresh`, any change builds the screen anew

function drawn(draw) {
  const element = h("div");
  return { element, refresh: () => fill(element, draw()) };
}

function formScreen(draft, entry) {
  const form = isAboutGas(draft) ? new GasForm(draft) : new Form(draft);
  return { element: form.element, refresh: () => form.refresh(), start: () => form.start(entry) };
}

function withoutPack() {
  if (state.connection === "login") location.replace(loginAddress());
  const text = state.connection === "offline" ? _("Connect and log in once. After that the app works without signal.") : _("Fetching your sites…");
  return [heading(_("My visits")), state.connection !== "forbidden" && notice("info", text)];
}

function choose() {
  if (!state.pack) return drawn(withoutPack);
  const query = Object.fromEntries(new URLSearchParams(location.search));
  const { analyser, site, check, log, gas, gases, entry, edit, queue } = query;
  const edited = state.entries.find((one) => one.id === edit && isEditable(one));
  if (edited) return formScreen(draftOfEntry(edited), edited);
  if (entry || edit) return drawn(() => entryScreen(entry ?? edit));
  if (check || log !== undefined) {
    const draft = draftFor({ ...(analyser ? { analyser } : { site }), ...(check ? { check } : { log: "" }) });
    return draft ? formScreen(draft) : { element: h("div", {}, unknown([analyser ?? site, check].join(" "))) };
  }
  if (query.do) {
    const draft = gasDraftFor(query);
    return draft ? formScreen(draft) : { element: h("div", {}, unknown(gas ?? site ?? query.do)) };
  }
  if (gases) return drawn(() => gasesScreen(gases));
  if (analyser) return drawn(() => analyserScreen(analyser));
  if (gas) return drawn(() => gasScreen(gas));
  return queue === undefined ? homeScreen() : drawn(queueScreen);
}

function show() {
  shown = { ...choose(), user: state.pack?.user };
  screen.replaceChildren(shown.element);
  shown.refresh?.();
  showStatus();
  scrollTo(0, 0);
  const title = screen.querySelector("h1");
  document.title = `${title.textContent} · AirQA`;
  title.focus({ preventScroll: true });
  shown.start?.();
}

function refresh() {
  if (!shown?.refresh || shown.user !== state.pack?.user) return show();
  shown.refresh();
  showStatus();
}

async function leave() {
  const count = state.entries.filter((entry) => entry.state !== "sent").length;
  const lines = [_("Unsent entries: %(count)s. They stay on this device, and are sent when you log in here again.", { count })];
  if (count && !(await ask(_("Log out?"), lines, [[_("Stay"), false], [_("Log out"), true]]))) return;
  try {
    await logOut();
    location.assign(urls.login);
  } catch {
    ask(_("You are still logged in"), [_("Logging out needs a connection. Lock the device until you have one.")], [[_("Close")]]);
  }
}

let installing = false;

// Fetches any new version, and has the worker make sure that every file is on the device.
async function install() {
  if (installing || !navigator.serviceWorker) return;
  installing = true;
  try {
    await (await navigator.serviceWorker.register(urls.worker, { updateViaCache: "none" })).update();
    const { active } = await navigator.serviceWorker.ready;
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = ({ data }) => set({ ready: data });
    active.postMessage("fill", [port2]);
    set({ persistent: await navigator.storage.persist() });
  } catch {
    if (!navigator.serviceWorker.controller) set({ ready: false });
    installing = false;
  }
}

function watchForUpdates() {
  let controlled = Boolean(navigator.serviceWorker?.controller);
  navigator.serviceWorker?.addEventListener("controllerchange", () => {
    installing = false;
    set({ updated: controlled });
    controlled = true;
  });
}

document.addEventListener("click", (event) => {
  const anchor = event.target.closest("a[href]");
  if (anchor?.pathname !== urls.home || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  go(anchor.href);
});
document.addEventListener("visibilitychange", () => {
  if (document.hidden) return;
  installing = false;
  load().then(() => sync());
});
document.addEventListener("click", leaveIfReachable);
document.getElementById("log-out").addEventListener("click", leave);
addEventListener("popstate", show);
addEventListener("online", () => sync());
addEventListener("offline", () => set({ connection: "offline" }));
addEventListener("pageshow", (event) => event.persisted && load());
changes.addEventListener("change", () => {
  betweenTaps(refresh);
  if (state.pack && state.connection === "online") install();
});

watchForUpdates();
load().then(
  () => sync(),
  (error) => fill(screen, heading(_("My visits")), notice("bad", _("This browser lets the app store nothing: %(error)s", { error }))),
);
