"""Which code page a text is in, told from the few words of a table that are not plain ASCII.

charset-normalizer needs running prose for that. Given a table with one or two such names, it reads "Señal"
as "Seńal", "Contrôle" as "Contr¶le" and Chinese as Korean, and it never answers that it cannot tell.
"""

import re
from collections.abc import Callable
from itertools import pairwise
from string import ascii_letters

_RUN = re.compile(r"[A-Za-z\x80-\U0010ffff]+")
_SIGNS = "\xa0€£¥°±×µ§©®™–—‘’“”„«»…•·²³½¼¾ºª№´"  # noqa: RUF001
_SIGN_FOR_LETTER = re.compile(r"[^\W\d][£¥±§©¼½¾«»²³º]+[^\W\d]|^[£¥][^\W\d]{2}")
_EAST_ASIAN = "[\u3040-\u30ff\u4e00-\u9fff\uac00-\ud7a3]"
_NOT_IN_A_LATIN_WORD = re.compile(f"{_EAST_ASIAN}{{2,}}|(?<![A-Za-z]){_EAST_ASIAN}(?![A-Za-z])")
_CLEAR_LEAD = 0.2  # in score. Most pairs of bytes are a character in both Chinese and Korean
_USUAL_SHARE = 0.7  # of a text's characters, at least, are among those that its standard lists first


def code_page_of(sample: bytes) -> str | None:
    """None where no page fits, or where two scripts fit equally."""
    narrow = next((page for page, fits in _CODE_PAGES if _spells_words(_decoded(sample, page), fits)), None)
    scores = {page: _east_asian_score(_decoded(sample, page), page) for page in _USUAL_BYTES}
    best, second = sorted(scores.values(), reverse=True)[:2]
    if not best:
        return narrow
    # Latin text never has such runs of accents and signs, but Greek and Cyrillic capitals may pass for them.
    is_contested = best - second < _CLEAR_LEAD or (narrow in ("cp1251", "cp1253") and best < 2)
    return None if is_contested else max(scores, key=scores.__getitem__)


def _decoded(sample: bytes, page: str) -> str:
    try:
        return sample.decode(page)
    except UnicodeDecodeError:
        return ""


def _east_asian_score(text: str, page: str) -> float:
    """From 0, where it cannot be in this page, to 2, where all its characters are among the commonest."""
    if len(set("".join(_NOT_IN_A_LATIN_WORD.findall(text)))) < 2:
        return 0.0
    wide = [(c, code) for c in text if len(code := c.encode(page, "replace")) == 2]
    usual = sum(bool(re.match(_USUAL_BYTES[page], code)) for _, code in wide) / len(wide)
    common = sum(c in _COMMONEST.get(page, "") for c, _ in wide) / len(wide)
    return usual + common if usual >= _USUAL_SHARE else 0.0


def _spells_words(text: str, fits: Callable[[list[str]], bool]) -> bool:
    runs = [run for run in _RUN.findall(text) if not run.isascii()]
    words = [word for run in runs for word in re.split(f"[{_SIGNS}]", run) if not word.isascii()]
    return (
        bool(text)
        and not any(map(_SIGN_FOR_LETTER.search, runs))
        and all(map(_is_word, words))
        and fits(words)
    )


def _is_word(word: str) -> bool:
    """Under the wrong page, capitals turn up within words."""
    return word.isalpha() and not any(
        a.islower() and a != "ß" and b.isupper() and not b.isascii() for a, b in pairwise(word)
    )


def _latin(*alphabets: str) -> Callable[[list[str]], bool]:
    """Each word takes its accents from one of these languages, and has plain letters too."""
    sets = [set(letters + letters.upper() + ascii_letters) for letters in alphabets]
    return lambda words: all(
        any(set(word) <= letters for letters in sets) and (len(word) < 4 or set(word) & set(ascii_letters))
        for word in words
    )


def _script(commonest: str) -> Callable[[list[str]], bool]:
    """The commonest letters of a script make up over half of any text in it."""

    def is_plausible(words: list[str]) -> bool:
        letters = "".join(words).lower()
        share = sum(letter in commonest for letter in letters) / max(1, len(letters))
        return len(letters) > 3 and share > 0.55 and not set(letters) & set(ascii_letters)

    return is_plausible


_WESTERN = ("äöüßé", "àâæçéèêëîïôœùûüÿ", "áéíñóúü", "áàâãçéêíóôõú", "àèéìòù", "åäöæøé", "šžäöõü")
_CENTRAL = ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "ăâîşţ", "čćđšž")
_CODE_PAGES = (
    ("cp1252", _latin(*_WESTERN)),
    ("cp1251", _script("оеаинтсрвлкі")),
    ("cp1253", _script("αάοόιίεέτσςνηήρ")),
    ("cp1250", _latin(*_CENTRAL)),
    ("cp1254", _latin("çğıöşüâİ")),
    ("cp1252", _latin("".join(_WESTERN))),
)
_USUAL_BYTES = {  # punctuation, kana, hangul and the first level of Han characters
    "cp932": rb"[\x81-\x83\x88-\x98]",
    "gbk": rb"[\xa1\xa3\xb0-\xd7][\xa1-\xfe]",
    "cp949": rb"[\xa1\xa3\xb0-\xc8][\xa1-\xfe]",
}
_COMMONEST = {  # in general, and in factories
    "gbk": (
        "的一是不了在人有我他这个们中来上大为和国地到以说时要就出会可也对生能而子那得于着下自之年过发后作里用道行所"
        "然家种事成方多经法学如都同现当没动面起看定天分还进好小部其些主样理心本前开但因只从实日者意无力长把机十第公"
        "此已工使明性全三又关点正业外将两高间由问很最重并物手应向头体相见被利二等产或新制加月合回特代内信表化给位次"
        "度门常先通原提立比员解水名处走各入口条平系气题活更别打变四总电数安少报结反受目量建务做接件计管期直金指区保"
        "至形风干基品车料装焊钻铣磨削冲压铸锻切割喷涂漆烘洗清检测验试包箱封贴标码垛灌配组线站台床器设备故障停修维待"
        "换模缺堵塞卡运输送缓速率节拍号称序班始束状态热注塑印刷折弯抛光冷却库存精粗孔盖瓶板盘轴材质调整休息空闲秒钟"
        "镗刨锯铆拧紧淬火炉镀胶膜缠卷滚齿毛刺搅拌混蒸煮烤杀菌拣螺丝锁插片流化裁剪缝染挤吹罐袋桶泵阀缸柜架带轮刀具"
    ),
    "cp949": (
        "가각간갈감갑강개객거건걸검것게격견결경계고곡골공과관광교구국군굴권규균그극근글금급기길김깅끝나난날남납내냉"
        "너널네넬넷년노농뉴는능늦니닝다단달담당대더덕덤데도독동되된두뒤드득들등디딩따때땜또라락란람랑래랙램랩량러럭"
        "런레렉렌렛력련렬령로록론롤료루류륜률르른를름리릭린릴림립링마막만말망매머먼멈메면명모목몰무문물미믹민밀밍및"
        "바박반발밤방배백밴밸버번범법베벤벨변별병보복본볼봇봉부분불브블비빈빌빙사삭산삼삽상새색샌생서석선설성세센셀"
        "셋션소속손솔송쇄수순술스슬습승시식신실심싱쓰씨아안않알암압앙액야약양어언얼업없에엔엘여역연열염영예오온올와"
        "완외요용우운움워원월웰위유육율융으은을음의이익인일임입있자작잔잠장재저적전절점접정제젝조족종좌주준중즈즐증"
        "지직진질집징차착창채처척천철청체초총최추축출춤충취측치칠침칭카캐캡커컨컬컴컷케켓코콘크클키킹타탁탄탈태택탭"
        "터턴테템토통투트특틀티팀팅파판팔패팩퍼펌페편평폐포폼표품풍프플피핀필핑하학한할함합항해핸행허험헤현형호홀혼"
        "화확환활회효후휴흐히힘"
    ),
}
