// Views describe the page with h(), and render() changes only what differs, so
// focus, selection, scroll and typed text survive an update. Strings only ever
// become text nodes or attribute values.

const svgNamespace = 'http://www.w3.org/2000/svg';
const described = new WeakMap(); // element -> the description that it shows

// h describes an element. Among its attributes, key identifies it in a list, and
// on* are listeners. Children that are false, null, undefined or '' are left out.
export function h(tag, attributes, ...children) {
  return {tag, attributes: attributes ?? {}, children};
}

export function render(parent, ...children) {
  const focused = document.activeElement;
  patchChildren(parent, children);
  // Moving an element within a list takes its focus away.
  if (focused !== document.activeElement && focused?.isConnected) focused.focus({preventScroll: true});
}

const identity = item => (item?.tag ? `${item.tag} ${item.attributes.key ?? item.attributes.class ?? ''}` : 'text');

function patchChildren(parent, children) {
  const wanted = children.flat(Infinity).filter(child => child || child === 0);
  const spare = new Map();
  for (const node of parent.childNodes) {
    const id = node.nodeType === Node.TEXT_NODE || described.has(node) ? identity(described.get(node)) : 'foreign';
    if (!spare.has(id)) spare.set(id, []);
    spare.get(id).push(node);
  }
  const nodes = wanted.map(item => spare.get(identity(item))?.shift() ?? create(parent, item));
  for (const node of [...spare.values()].flat()) node.remove();
  let next = parent.firstChild;
  nodes.forEach((node, i) => {
    patch(node, wanted[i]);
    if (node === next) next = next.nextSibling;
    else parent.insertBefore(node, next);
  });
}

function create(parent, item) {
  if (!item.tag) return document.createTextNode('');
  return document.createElementNS(item.tag === 'svg' ? svgNamespace : parent.namespaceURI, item.tag);
}

function patch(node, item) {
  if (!item.tag) {
    if (node.data !== String(item)) node.data = item;
    return;
  }
  const before = described.get(node)?.attributes ?? {};
  for (const name of Object.keys({...before, ...item.attributes})) {
    const value = item.attributes[name];
    if (name === 'key' || value === before[name]) continue;
    if (name.startsWith('on') || name === 'value') node[name] = value ?? null;
    else if (value === undefined || value === false) node.removeAttribute(name);
    else node.setAttribute(name, value);
  }
  described.set(node, item);
  patchChildren(node, item.children);
}
