// What surrounds every screen: the connection, the size of the queue, and notices.

import * as clock from "./clock.js";
import { badge, button, fill, h, notice } from "./dom.js";
import { newsText, newsTone, understand } from "./entries.js";
import * as queue from "./queue.js";
import { _, link, urls } from "./setup.js";
import { state } from "./state.js";

const OLD_PACK = 7 * 24 * 60 * clock.MINUTE;
const part = (id) => document.getElementById(id);

export const loginAddress = () => `${urls.login}?${new URLSearchParams({ next: location.pathname + location.search })}`;

function connectionBadge() {
  const badges = {
    unknown: ["plain", _("Connecting")],
    online: ["good", state.ready ? _("Online, ready for offline") : _("Online")],
    offline: ["plain", _("Offline")],
    login: ["warn", _("Login needed")],
  };
  return badge(...(badges[state.connection] ?? ["warn", _("Not sending")]));
}

const withAction = (tone, text, action) => notice(`${tone}.with-action`, h("span", {}, text), action);

function clockText() {
  if (clock.wentBack()) return _("This device's clock has gone back. Until it is right, each entry asks for its time.");
  const minutes = Math.round(Math.abs(clock.offset()) / clock.MINUTE);
  if (!minutes) return "";
  return clock.offset() > 0
    ? _("This device's clock is %(minutes)s minutes slow. New entries get the server's time.", { minutes })
    : _("This device's clock is %(minutes)s minutes fast. New entries get the server's time.", { minutes });
}

const isInstalled = () => Boolean(navigator.standalone) || matchMedia("(display-mode: standalone)").matches;
// Every browser on an iPad is Safari underneath, and none of them has "Chrome/" in its name.
const isSafari = () => /AppleWebKit/.test(navigator.userAgent) && !/Chrom(e|ium)\/|Android/.test(navigator.userAgent);

// With a connection a waiting entry is gone in a moment, and a notice would only flash.
function storageWarning() {
  const { connection, entries, others, persistent } = state;
  const stays = (entry) => queue.needsAttention(entry) || (entry.state === "waiting" && connection !== "online");
  if (isInstalled() || !(others.length || entries.some(stays))) return "";
  if (isSafari()) {
    return _(
      "Unsent entries are at risk: Safari deletes them after seven days without a visit, because the app is not installed. Send them from here first, as they do not move to the installed app. Then tap Share and Add to Home Screen.",
    );
  }
  return persistent ? "" : _("Unsent entries are at risk: the app is not installed, so the browser may delete them. Send them soon, and install the app from the browser's menu.");
}

function notices() {
  const { connection, entries, pack } = state;
  const stuck = entries.filter((entry) => queue.needsAttention(entry) && location.search !== `?edit=${entry.id}`).length;
  const read = (id) => h("button", { type: "button", "data-entry": id, onclick: () => understand(id) }, _("Understood"));
  const logIn = h("a.button", { href: loginAddress() }, _("Log in"));
  return [
    entries.filter((entry) => entry.unread).map((entry) => withAction(newsTone(entry), newsText(entry), read(entry.id))),
    connection === "login" && pack && withAction("warn", _("Your login has expired. You can go on recording; log in as %(user)s to send.", pack), logIn),
    connection === "forbidden" && notice("warn", _("My visits is for technicians and QA managers.")),
    connection === "trouble" && notice("warn", state.trouble, " ", _("Your entries are kept, and the app will try again.")),
    stuck && withAction("bad", _("Entries that need your attention: %(stuck)s.", { stuck }), h("a.button", { href: link({ queue: "" }) }, _("Show"))),
    storageWarning() && notice("warn", storageWarning()),
    clockText() && notice("warn", clockText()),
    pack && clock.now() - pack.fetchedAt > OLD_PACK && notice("warn", _("Baselines and limits on this device are over a week old.")),
    !isSecureContext && notice("warn", _("Offline use needs HTTPS or localhost. At this address the app starts only with a connection.")),
    isSecureContext && state.ready === false && notice("warn", _("The app could not be saved on this device, so it will not start offline yet.")),
    state.updated && withAction("info", _("A new version is ready. Nothing you typed is lost by loading it."), button(_("Load it"), () => location.reload())),
  ];
}

export function showStatus() {
  const { pack, entries, persistent } = state;
  const unsent = entries.filter((entry) => entry.state !== "sent").length;
  fill(part("connection"), connectionBadge());
  fill(part("notices"), notices());
  Object.assign(part("queue-count"), { textContent: unsent, hidden: !unsent });
  const fetched = pack && _("%(name)s · data of %(time)s", { name: pack.name, time: clock.showTime(pack.fetchedAt) });
  fill(part("who"), fetched, pack && !isInstalled() && (isSafari() || persistent === false) && h("div", {}, _("Install the app, so that the browser keeps its data.")));
}
