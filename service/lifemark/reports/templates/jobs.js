const [notice, form, table] = ["#notice", "form", "table"].map((name) => document.querySelector(name));
const rows = new Map();

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

async function get(path) {
  const key = sessionStorage.getItem("lifemark-key");
  const reply = await fetch(path, { headers: key ? { Authorization: `Bearer ${key}` } : {} });
  form.hidden = reply.status !== 401;
  if (!reply.ok) throw new Error((await reply.json()).detail);
  return reply;
}

// A link cannot carry a key, so with one the page fetches the file itself.
function link(text, path, download) {
  const onclick = async (event) => {
    if (!sessionStorage.getItem("lifemark-key")) return;
    event.preventDefault();
    try {
      const href = URL.createObjectURL(await (await get(path)).blob());
      element("a", download ? { href, download } : { href, target: "_blank" }).click();
    } catch (error) {
      alert(error.message);
    }
  };
  return element("a", { href: path, onclick }, text);
}

function cells(job) {
  const path = `v1/jobs/${job.id}`;
  const labels = Object.entries(job.labels).map((pair) => pair.join(": "));
  const progress = job.status === "running" ? [element("progress", { value: job.progress })] : [];
  const files = [link("Report", `${path}/report`), link("Workbook", `${path}/result.xlsx`, `${job.id}.xlsx`)];
  return [
    element("td", {}, new Date(job.created_at).toLocaleString()),
    element("td", {}, job.kind),
    element("td", { className: "labels" }, labels.join(", ")),
    element("td", { className: "soft" }, job.id),
    element("td", { className: job.status }, job.status, ...progress),
    element("td", {}, ...(job.status === "succeeded" ? files : []), link("JSON", path)),
  ];
}

// Rows that have not changed are left alone, so that a selection or a click in them survives.
function show(jobs) {
  for (const [id, { row }] of rows) {
    if (!jobs.some((job) => job.id === id)) {
      row.remove();
      rows.delete(id);
    }
  }
  jobs.forEach((job, at) => {
    const state = `${job.status} ${job.progress}`;
    const known = rows.get(job.id) ?? { row: table.tBodies[0].insertRow(at) };
    if (known.state !== state) known.row.replaceChildren(...cells(job));
    rows.set(job.id, { ...known, state });
  });
  table.hidden = !jobs.length;
}

async function refresh() {
  try {
    const { items } = await (await get("v1/jobs")).json();
    show(items);
    notice.textContent = items.length ? "" : "There are no jobs yet.";
  } catch (error) {
    if (!form.hidden) show([]);
    notice.textContent = error.name === "Error" ? error.message : "The service cannot be reached.";
  }
}

form.onsubmit = (event) => {
  event.preventDefault();
  sessionStorage.setItem("lifemark-key", form.elements[0].value.trim());
  form.reset();
  refresh();
};

(async function poll() {
  if (form.hidden && !document.hidden) await refresh();
  setTimeout(poll, 1000);
})();
