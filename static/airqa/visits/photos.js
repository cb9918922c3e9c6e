// A form's photos. Each is copied to the device's store when it is chosen.

import { button, fill, h } from "./dom.js";
import { newId } from "./queue.js";
import { _ } from "./setup.js";
import { state } from "./state.js";
import * as store from "./store.js";

function objection(file, count) {
  const { photos: most, photo_mb: size } = state.pack.limits;
  if (count >= most) return _("An entry takes at most %(most)s photos.", { most });
  if (file.size > size * 2 ** 20) return _("%(name)s is larger than %(size)s MB.", { name: file.name, size });
  return file.size ? "" : _("%(name)s is empty.", file);
}

async function keep(file) {
  const bytes = await file.arrayBuffer();
  const digest = new Uint8Array((await crypto.subtle?.digest("SHA-256", bytes)) ?? 0);
  const sha256 = [...digest].map((byte) => byte.toString(16).padStart(2, "0")).join("");
  const photo = { id: newId(), name: file.name, size: file.size, sha256 };
  await store.put("photos", { id: photo.id, blob: new Blob([bytes], { type: file.type }) });
  return photo;
}

// `settled()` resolves once every photo that was chosen is stored.
export function photoField(draft, save) {
  const [list, error] = [h("ul.plain-list.photos"), h("div.errorlist", { role: "alert" })];
  let work = Promise.resolve();
  const drop = async (photo) => {
    draft.photos = draft.photos.filter(({ id }) => id !== photo.id);
    show();
    await save();
    await store.remove("photos", photo.id);
  };
  const item = (photo) => h("li", { "data-id": photo.id }, photo.name, button(_("Remove"), () => drop(photo), ".quiet"));
  const show = () => fill(list, draft.photos.map(item));
  const add = async (files) => {
    const objections = [];
    for (const file of files) {
      try {
        const reason = objection(file, draft.photos.length);
        if (reason) objections.push(reason);
        else draft.photos.push(await keep(file));
      } catch {
        objections.push(_("%(name)s could not be stored. The device may be full.", file));
      }
    }
    error.textContent = objections.join(" ");
    await save();
    show();
  };
  const onchange = ({ target }) => {
    const files = [...target.files];
    work = work.then(() => add(files)).then(() => (target.value = ""));
  };
  const picker = (text, options) => h("label.button", {}, text, h("input.unseen", { type: "file", accept: "image/*", onchange, ...options }));
  const pickers = [picker(_("Take a photo"), { capture: "environment" }), picker(_("Choose photos"), { multiple: true })];
  show();
  return { element: h("div.field.full", {}, h("div.buttons", {}, pickers), list, error), settled: () => work };
}
