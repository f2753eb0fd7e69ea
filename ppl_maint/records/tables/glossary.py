"""The English for the words that headers and labels use in other languages.

Each word is translated by itself, so every rule that is written for English headers serves the others too.
The languages are Spanish, Portuguese, Italian, French, German, Dutch, Polish, Turkish, Indonesian, Russian,
Chinese, Japanese and Korean. A word that also has an English meaning is left out.
"""

import re
import unicodedata
from functools import lru_cache

from ppl_maint.core.words import squash

# A word that ends in "*" is a stem. Chinese, Japanese and Korean words are found anywhere in a header.
_GLOSSARY = {
    "date": "fecha dat dth tarih* tanggal tgl дата 日期 日付 일자 날짜",
    "time": "hora horario tiempo tempo ora orario tijd godzina czas saat saati zaman* waktu время "
    "时间 時間 日時 時刻 시간 일시 시각",
    "hours": "horas stunden heures uren часы часов 小时",
    "minutes": "minutos minuti minuten minuty dakika menit минут* 分钟",
    "days": "dias giorni tage jours dagen дней",
    "start": "inicio inicial inizio comienzo desde aanvang poczat* rozpocz* baslang* baslama mulai начал* "
    "开始 開始 시작",
    "end": "fim termino hasta einde eind koniec zakoncz* bitis* selesai окончан* конец 结束 終了 종료 완료",
    "opened": "abertura apertura ouverture",
    "closed": "fechamento encerr* cierre chiusura cloture* cerrad* fechad* chius*",
    "restored": "retorno restabelec* restablec* normaliza* ripristino восстановлен* 恢复 復旧 복구",
    "duration": "duracion duracao durata duur sure suresi durasi длительност* продолжительност* 时长",
    "actual": "efetiv* efectiv* effettiv* фактическ* 实际",
    "expected": "previst* previsao estimad* prevu* 予定 预计 예정",
    "machine": "maquina* macchin* maszyn* makine* makina* mesin engin engins станок станка",
    "equipment": "equipo equipos equipamento* ativo activo apparecchi* attrezzatura urzadzen* ekipman* "
    "peralatan оборудован* агрегат* 设备 設備 설비 장비",
    "unit": "unidad unidade unita 机组 号機 ユニット",
    "turbine": "turbina aerogenerador aerogerador eolienne 风机",
    "vehicle": "vehiculo veiculo veicolo vehicule fahrzeug placa",
    "plant": "planta usina impianto elektrownia santral электростанц* 电厂 発電所 발전소",
    "line": "linea linha ligne linie linia линия",
    "component": "componente* pieza peca komponen* компонент* узел 部件 부품",
    "location": "ubicacion localizacao lokasi lokalizacja",
    "name": "nombre nome naam nazwa nama наименование название 名称 名",
    "code": "codigo codice kod kode kodu код 代码",
    "number": "numero nro nummer numer nomor номер 编号 番号 번호",
    "type": "tipo tipologia soort rodzaj tipi turu jenis тип вид 类型 種別 유형 구분",
    "status": "estado situacao stato durum durumu статус состояние 状态 상태",
    "cause": "causa causale motivo oorzaak przyczyna neden* sebep penyebab причин* 原因 원인",
    "description": "descripcion descricao descrizione beschreibung omschrijving opis aciklama keterangan "
    "observac* описание 描述 内容 내용",
    "technician": "tecnico responsable responsavel operador operatore исполнитель",
    "crew": "equipe equipes cuadrilla squadra ploeg brygada ekip бригада",
    "shift": "turno schicht vardiya смена",
    "order": "orden ordem ordine",
    "cost": "costo* coste custo* koszt maliyet biaya стоимость",
    "failure": "falla* fallo* falha* averia* avaria* guast* quebra storing awari* ariza* kerusakan "
    "отказ* неисправност* 故障 고장",
    "outage": "parada* paro paros fermo fermata desligamento interrupcao indisponibilidad* postoj* durus* "
    "простой простоя 停机 停止",
    "maintenance": "mantenimiento mantencion manutencao manutenzione onderhoud bakim* perawatan "
    "pemeliharaan обслуживан* 检修 点検 정비",
    "repair": "reparacion reparacao reparo riparazione reparatur naprawa perbaikan ремонт 维修 修理 수리",
    "corrective": "correctiv* corretiv* correttiv* correctif correctief korrektiv* curati* аварийн*",
    "preventive": "preventiv* preventif preventief praventiv* prewenc* 预防 予防 예방",
    "predictive": "predictiv* preditiv* predittiv*",
    "planned": "programad* planificad* planejad* planead* programmat* gepland planowan* planli ппр планов* "
    "计划 計画 계획",
    "forced": "forzad* forcad* intempestiv* ongepland plansiz внепланов* неплановы* awaryjn* "
    "非计划 计划外 計画外",
    "cancelled": "cancelad* anulad* annullat* iptal отменен*",
    "completed": "concluid* finalizad* completad* terminad* completat* executad* ejecutad*",
    "open": "abiert* aberto aberta apert* andamento",
    "weather": "clima lluvia chuva meteo wetter pogoda cuaca погод* 天气",
    "not": "nao",
}
_JOINING = frozenset(["de", "del", "da", "do", "di", "la", "el", "della", "em", "en"])
_UNSPACED = "\u1100"  # the scripts from here on put no spaces between words


def _plain(text: str) -> str:
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return "".join(letters).replace("\u0131", "i").replace("ł", "l")


_ENGLISH = {_plain(word): english for english, words in _GLOSSARY.items() for word in words.split()}
_ANYWHERE = re.compile("({})".format("|".join(sorted((w for w in _ENGLISH if w >= _UNSPACED), reverse=True))))


@lru_cache(maxsize=4096)
def english_words(text: str) -> tuple[str, ...]:
    """Return the lower-case words of a header or a label, with those in the glossary put into English."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", _plain(text))
    words = re.findall(r"[^\W\d_]+|\d+", _ANYWHERE.sub(r" \1 ", spaced.casefold()))
    english = [part for word in words for part in _translate_compound(word)]
    return tuple(words if english == words else (word for word in english if word not in _JOINING))


def english_keys(text: str) -> tuple[str, ...]:
    """Return a foreign phrase as squashed English, in its own order and reversed. An English one gives ()."""
    words = english_words(text)
    return () if "".join(words) == squash(_plain(text)) else ("".join(words), "".join(reversed(words)))


def _translate_compound(word: str) -> tuple[str, ...]:
    """Return the English for a word, which may be two words run together."""
    for cut in range(3, min(len(word) - 2, 16)):
        if word[:cut] in _ENGLISH and (rest := english_word(word[cut:])) != word[cut:]:
            return _ENGLISH[word[:cut]], rest
    return (english_word(word),)


def english_word(word: str) -> str:
    """Return the English for a word in lower case without accents, or else the word itself."""
    keys = (word, *(f"{word[:size]}*" for size in range(min(len(word), 16), 3, -1)))
    return next((_ENGLISH[key] for key in keys if key in _ENGLISH), word)
