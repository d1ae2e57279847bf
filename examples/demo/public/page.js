// The chat and the upload. What people type is only ever set as text.

const byId = id => document.getElementById(id);

function element(tag, text) {
    return Object.assign(document.createElement(tag), {textContent: text});
}

function joinChat() {
    const socket = new WebSocket(`ws://${location.host}/chat`);
    const lines = byId('lines');
    let me;

    socket.onmessage = ({data}) => {
        const event = JSON.parse(data);
        if ('you' in event) {
            me = event.you;
            lines.replaceChildren();
            byId('send').disabled = false;
        } else if ('online' in event) {
            byId('presence').textContent = `${event.online} online`;
        } else {
            const line = lines.appendChild(document.createElement('li'));
            line.classList.toggle('mine', event.from === me);
            line.append(element('b', event.from), element('span', event.text));
            lines.scrollTop = lines.scrollHeight;
        }
    };
    socket.onclose = () => {
        byId('presence').textContent = 'Reconnecting…';
        byId('send').disabled = true;
        setTimeout(joinChat, 2000);
    };
    byId('say').onsubmit = event => {
        event.preventDefault();
        socket.send(byId('text').value);
        byId('text').value = '';
    };
}

let upload;

byId('file').onchange = ({target: {files: [file]}}) => {
    if (!file)
        return;
    const [progress, receipt] = [byId('progress'), byId('receipt')];
    upload?.abort();
    upload = new XMLHttpRequest();
    progress.value = 0;
    upload.upload.onprogress = ({loaded, total}) => {
        progress.value = loaded / total;
        receipt.textContent = `${Math.floor(progress.value * 100)} %`;
    };
    upload.onload = upload.onerror = () => {
        if (upload.status !== 200) {
            receipt.textContent = 'The upload failed.';
            return;
        }
        const {size, sha256} = upload.response;
        progress.value = 1;
        receipt.replaceChildren(`${size.toLocaleString('en')} bytes received. SHA-256:`, element('code', sha256));
    };
    upload.responseType = 'json';
    upload.open('PUT', '/upload');
    upload.send(file);
};

// A browser allows six HTTP/1 connections to a host, so a tab that is hidden gives its own up.
let totals;

function watchTotal() {
    totals?.close();
    if (document.hidden)
        return;
    totals = new EventSource('/total');
    totals.addEventListener('total', ({data}) => {
        byId('total').textContent = `All visitors have sent ${Number(data).toLocaleString('en')} bytes.`;
    });
}

document.addEventListener('visibilitychange', watchTotal);
watchTotal();
joinChat();
