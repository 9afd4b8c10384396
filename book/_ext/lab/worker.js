// Runs the reader's code away from the page, which can end it at any time.
const MOST_PRINTED = 5000; // characters in a run
let python, printed;

const send = (kind, ...values) => postMessage([kind, ...values]);

function write(bytes) {
  if (printed <= MOST_PRINTED) {
    const text = new TextDecoder().decode(bytes.slice(0, 4 * MOST_PRINTED));
    send("print", text.slice(0, MOST_PRINTED - printed));
    printed += text.length;
    if (printed > MOST_PRINTED) send("print", "\n… and more, which is not shown.");
  }
  return bytes.length;
}

async function load({ address, version, files }) {
  const runtime = await import(`${address}pyodide.mjs`);
  if (runtime.version !== version) throw new Error(`That address holds version ${runtime.version}.`);
  // When its .wasm file or its library fails to arrive, Pyodide only logs that, and waits for ever.
  const logged = new Promise((_, reject) => {
    console.warn = console.error = (problem) => problem instanceof Error && reject(problem);
    onunhandledrejection = (event) => {
      event.preventDefault();
      reject(event.reason);
    };
  });
  const loading = runtime.loadPyodide({ indexURL: address, packages: ["numpy"] });
  const pyodide = await Promise.race([loading, logged]);
  if (!pyodide.loadedPackages.numpy) throw new Error("NumPy did not arrive.");
  pyodide.FS.mkdirTree(`${pyodide.FS.cwd()}/icfa/players`);
  for (const [name, text] of Object.entries(files)) pyodide.FS.writeFile(name, text);
  pyodide.setStdout({ write });
  pyodide.setStderr({ write });
  return pyodide.pyimport("experiment");
}

onmessage = async ({ data: { settings, move, objective } }) => {
  printed = 0;
  try {
    python ??= await load(settings);
    send("start");
    python.report(move, objective, send);
  } catch (error) {
    send(python ? "crash" : "unavailable", String(error.message ?? error));
  }
};
