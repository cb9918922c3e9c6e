// A form's photos. Each is copied to the device's store when it is chosen, and gets a small preview.

import { button, fill, h } from "./dom.js";
import { dropUnusedPhotos, newId } from "./queue.js";
import { _ } from "./setup.js";
import { state } from "./state.js";
import * as store from "./store.js";

const PREVIEW_SIDE = 320;

function objection(file, count, most) {
  const size = state.pack.limits.photo_mb;
  if (count >= most) return most > 1 ? _("An entry takes at most %(most)s photos.", { most }) : _("This takes one photo. Remove the other first.");
  if (file.size > size * 2 ** 20) return _("%(name)s is larger than %(size)s MB.", { name: file.name, size });
  return file.size ? "" : _("%(name)s is empty.", file);
}

// A JPEG as a data address, which stays with the entry after the photo has gone to the server. Null for a file that
// the browser cannot draw.
async function previewOf(blob) {
  const image = h("img", { src: URL.createObjectURL(blob) });
  try {
    await new Promise((resolve, reject) => Object.assign(image, { onload: resolve, onerror: reject }));
    const scale = Math.min(1, PREVIEW_SIDE / Math.max(image.naturalWidth, image.naturalHeight));
    const [width, height] = [image.naturalWidth, image.naturalHeight].map((side) => Math.max(1, Math.round(side * scale)));
    const canvas = h("canvas", { width, height });
    const pen = Object.assign(canvas.getContext("2d"), { fillStyle: "#fff", imageSmoothingQuality: "high" });
    pen.fillRect(0, 0, width, height);
    pen.drawImage(image, 0, 0, width, height);
    return canvas.toDataURL("image/jpeg", 0.7);
  } catch {
    return null;
  } finally {
    URL.revokeObjectURL(image.src);
  }
}

async function keep(file) {
  const bytes = await file.arrayBuffer();
  const digest = new Uint8Array((await crypto.subtle?.digest("SHA-256", bytes)) ?? 0);
  const sha256 = [...digest].map((byte) => byte.toString(16).padStart(2, "0")).join("");
  const photo = { id: newId(), name: file.name, size: file.size, sha256, preview: await previewOf(new Blob([bytes], { type: file.type })) };
  // As bytes: Safari keeps a Blob in a file of its own, which it may fail to write or to find again.
  await store.put("photos", { id: photo.id, bytes, type: file.type });
  return photo;
}

// The photo as a Blob in memory, or null if it is gone. Safari may upload a Blob that IndexedDB holds as an empty file.
export async function copyOf(photo) {
  const kept = await store.get("photos", photo.id);
  // An earlier release kept a Blob.
  const bytes = kept?.bytes ?? (await kept?.blob.arrayBuffer().catch(() => null));
  return bytes?.byteLength === photo.size ? new Blob([bytes], { type: kept.type ?? kept.blob?.type }) : null;
}

function photoItem(photo, action) {
  return h("li", { "data-id": photo.id }, photo.preview && h("img", { src: photo.preview, alt: "" }), h("span", {}, photo.name), action);
}

export const photoList = (photos) => photos.length > 0 && h("ul.plain-list.photos", {}, photos.map((photo) => photoItem(photo)));

// `settled()` resolves once every photo that was chosen is stored.
export function photoField(draft, save, { most = state.pack.limits.photos, label } = {}) {
  const [list, error] = [h("ul.plain-list.photos"), h("div.errorlist", { role: "alert" })];
  let work = Promise.resolve();
  const drop = async (photo) => {
    draft.photos = draft.photos.filter(({ id }) => id !== photo.id);
    error.textContent = "";
    show();
    await save();
    await dropUnusedPhotos([photo]);
  };
  const show = () => fill(list, draft.photos.map((photo) => photoItem(photo, button(_("Remove"), () => drop(photo), ".quiet"))));
  const add = async (files) => {
    const objections = [];
    for (const file of files) {
      try {
        const reason = objection(file, draft.photos.length, most);
        const photo = reason ? null : await keep(file);
        if (photo) draft.photos.push(photo);
        else objections.push(reason);
      } catch {
        objections.push(_("%(name)s could not be stored. The device may be full.", file));
      }
    }
    error.textContent = [...new Set(objections)].join(" ");
    await save();
    show();
  };
  const onchange = ({ target }) => {
    const files = [...target.files];
    work = work.then(() => add(files)).then(() => (target.value = ""));
  };
  const picker = (text, options) => h("label.button", {}, text, h("input.unseen", { type: "file", accept: "image/*", onchange, ...options }));
  const pickers = [picker(_("Take a photo"), { capture: "environment" }), picker(most > 1 ? _("Choose photos") : _("Choose a photo"), { multiple: most > 1 })];
  show();
  const element = h("fieldset.field.full", {}, label && h("legend", {}, label), h("div.buttons", {}, pickers), list, error);
  return { element, settled: () => work };
}
