/* Written by csrc/dsp/make_networks.py. Do not edit. */

/* Five values, sorted. */
INLINE void sort_5(const vf *a, vf *restrict out)
{
    vf v0 = vmin(a[0], a[1]); vf v1 = vmax(a[0], a[1]); vf v2 = vmin(a[3], a[4]);
    vf v3 = vmax(a[3], a[4]); vf v4 = vmin(a[2], v2); vf v5 = vmax(a[2], v2);
    vf v8 = vmin(v0, v4); vf v9 = vmax(v0, v4); vf v6 = vmin(v3, v5);
    vf v7 = vmax(v3, v5); vf v12 = vmin(v1, v6); vf v13 = vmax(v1, v6);
    vf v10 = vmin(v7, v9); vf v11 = vmax(v7, v9); vf v14 = vmin(v12, v10);
    vf v15 = vmax(v12, v10); vf v16 = vmin(v13, v11); vf v17 = vmax(v13, v11);
    out[0] = v8; out[1] = v14; out[2] = v15;
    out[3] = v16; out[4] = v17;
}

/* Two sorted fives. */
INLINE void merge_5_5(const vf *a, const vf *b, vf *restrict out)
{
    vf v0 = vmin(a[0], b[0]); vf v1 = vmax(a[0], b[0]); vf v12 = vmin(a[1], b[1]);
    vf v13 = vmax(a[1], b[1]); vf v6 = vmin(a[2], b[2]); vf v7 = vmax(a[2], b[2]);
    vf v2 = vmin(a[4], b[4]); vf v3 = vmax(a[4], b[4]); vf v4 = vmin(v2, v1);
    vf v5 = vmax(v2, v1); vf v8 = vmin(v6, v4); vf v9 = vmax(v6, v4);
    vf v18 = vmin(v12, v8); vf v19 = vmax(v12, v8); vf v14 = vmin(a[3], b[3]);
    vf v15 = vmax(a[3], b[3]); vf v16 = vmin(v14, v13); vf v17 = vmax(v14, v13);
    vf v20 = vmin(v16, v9); vf v21 = vmax(v16, v9); vf v10 = vmin(v7, v5);
    vf v11 = vmax(v7, v5); vf v22 = vmin(v17, v10); vf v23 = vmax(v17, v10);
    vf v24 = vmin(v15, v11); vf v25 = vmax(v15, v11); out[0] = v0;
    out[1] = v18; out[2] = v19; out[3] = v20;
    out[4] = v21; out[5] = v22; out[6] = v23;
    out[7] = v24; out[8] = v25; out[9] = v3;
}

/* Ranks 7 to 22 of three sorted tens. */
INLINE void middle_16(const vf *a, const vf *b, const vf *c, vf *restrict out)
{
    vf v40 = vmin(a[7], b[7]); vf v41 = vmax(a[7], b[7]); vf v38 = vmin(a[3], b[3]);
    vf v39 = vmax(a[3], b[3]); vf v42 = vmin(v40, v39); vf v43 = vmax(v40, v39);
    vf v32 = vmin(a[5], b[5]); vf v33 = vmax(a[5], b[5]); vf v28 = vmin(a[9], b[9]);
    vf v29 = vmax(a[9], b[9]); vf v26 = vmin(a[1], b[1]); vf v27 = vmax(a[1], b[1]);
    vf v30 = vmin(v28, v27); vf v31 = vmax(v28, v27); vf v34 = vmin(v32, v30);
    vf v35 = vmax(v32, v30); vf v46 = vmin(v42, v35); vf v47 = vmax(v42, v35);
    vf v14 = vmin(a[6], b[6]); vf v15 = vmax(a[6], b[6]); vf v12 = vmin(a[2], b[2]);
    vf v13 = vmax(a[2], b[2]); vf v16 = vmin(v14, v13); vf v17 = vmax(v14, v13);
    vf v6 = vmin(a[4], b[4]); vf v7 = vmax(a[4], b[4]); vf v2 = vmin(a[8], b[8]);
    vf v3 = vmax(a[8], b[8]); vf v0 = vmin(a[0], b[0]); vf v1 = vmax(a[0], b[0]);
    vf v4 = vmin(v2, v1); vf v5 = vmax(v2, v1); vf v8 = vmin(v6, v4);
    vf v9 = vmax(v6, v4); vf v20 = vmin(v16, v9); vf v21 = vmax(v16, v9);
    vf v58 = vmin(v46, v21); vf v59 = vmax(v46, v21); vf v146 = vmin(v58, c[7]);
    vf v147 = vmax(v58, c[7]); vf v36 = vmin(v33, v31); vf v37 = vmax(v33, v31);
    vf v48 = vmin(v43, v36); vf v49 = vmax(v43, v36); vf v10 = vmin(v7, v5);
    vf v11 = vmax(v7, v5); vf v22 = vmin(v17, v10); vf v23 = vmax(v17, v10);
    vf v62 = vmin(v48, v23); vf v63 = vmax(v48, v23); vf v44 = vmin(v38, v34);
    vf v45 = vmax(v38, v34); vf v18 = vmin(v12, v8); vf v19 = vmax(v12, v8);
    vf v54 = vmin(v44, v19); vf v55 = vmax(v44, v19); vf v141 = vmax(v54, c[3]);
    vf v142 = vmin(v29, v141); vf v144 = vmin(v62, v142); vf v145 = vmax(v62, v142);
    vf v150 = vmin(v146, v144); vf v151 = vmax(v146, v144); vf v56 = vmin(v45, v20);
    vf v57 = vmax(v45, v20); vf v130 = vmin(v56, c[5]); vf v131 = vmax(v56, c[5]);
    vf v60 = vmin(v47, v22); vf v61 = vmax(v47, v22); vf v124 = vmin(v60, c[9]);
    vf v125 = vmax(v60, c[9]); vf v50 = vmin(v41, v37); vf v51 = vmax(v41, v37);
    vf v68 = vmin(v51, v3); vf v69 = vmax(v51, v3); vf v52 = vmin(v26, v18);
    vf v53 = vmax(v26, v18); vf v121 = vmax(v52, c[1]); vf v122 = vmin(v68, v121);
    vf v123 = vmax(v68, v121); vf v126 = vmin(v124, v122); vf v127 = vmax(v124, v122);
    vf v135 = vmax(v130, v126); vf v158 = vmin(v150, v135); vf v159 = vmax(v150, v135);
    vf v96 = vmin(v57, c[6]); vf v97 = vmax(v57, c[6]); vf v91 = vmax(v53, c[2]);
    vf v92 = vmin(v69, v91); vf v93 = vmax(v69, v91); vf v94 = vmin(v61, v92);
    vf v95 = vmax(v61, v92); vf v100 = vmin(v96, v94); vf v101 = vmax(v96, v94);
    vf v80 = vmin(v55, c[4]); vf v81 = vmax(v55, c[4]); vf v74 = vmin(v59, c[8]);
    vf v75 = vmax(v59, c[8]); vf v24 = vmin(v15, v11); vf v25 = vmax(v15, v11);
    vf v66 = vmin(v50, v25); vf v67 = vmax(v50, v25); vf v71 = vmax(v0, c[0]);
    vf v72 = vmin(v67, v71); vf v73 = vmax(v67, v71); vf v76 = vmin(v74, v72);
    vf v77 = vmax(v74, v72); vf v85 = vmax(v80, v76); vf v109 = vmax(v100, v85);
    vf v176 = vmin(v158, v109); vf v177 = vmax(v158, v109); vf v82 = vmin(v63, v81);
    vf v83 = vmax(v63, v81); vf v86 = vmin(v82, v77); vf v87 = vmax(v82, v77);
    vf v110 = vmin(v101, v86); vf v111 = vmax(v101, v86); vf v178 = vmin(v159, v110);
    vf v179 = vmax(v159, v110); vf v64 = vmin(v49, v24); vf v65 = vmax(v49, v24);
    vf v132 = vmin(v64, v131); vf v133 = vmax(v64, v131); vf v136 = vmin(v132, v127);
    vf v137 = vmax(v132, v127); vf v160 = vmin(v151, v136); vf v161 = vmax(v151, v136);
    vf v180 = vmin(v160, v111); vf v181 = vmax(v160, v111); vf v98 = vmin(v65, v97);
    vf v99 = vmax(v65, v97); vf v102 = vmin(v98, v95); vf v103 = vmax(v98, v95);
    vf v112 = vmin(v102, v87); vf v113 = vmax(v102, v87); vf v182 = vmin(v161, v112);
    vf v183 = vmax(v161, v112); vf v148 = vmin(v66, v147); vf v152 = vmin(v148, v145);
    vf v153 = vmax(v148, v145); vf v162 = vmin(v152, v137); vf v163 = vmax(v152, v137);
    vf v184 = vmin(v162, v113); vf v185 = vmax(v162, v113); vf v78 = vmin(v75, v73);
    vf v88 = vmin(v83, v78); vf v89 = vmax(v83, v78); vf v114 = vmin(v103, v88);
    vf v115 = vmax(v103, v88); vf v186 = vmin(v163, v114); vf v187 = vmax(v163, v114);
    vf v128 = vmin(v125, v123); vf v138 = vmin(v133, v128); vf v164 = vmin(v153, v138);
    vf v165 = vmax(v153, v138); vf v188 = vmin(v164, v115); vf v189 = vmax(v164, v115);
    vf v104 = vmin(v99, v93); vf v116 = vmin(v104, v89); vf v190 = vmin(v165, v116);
    vf v191 = vmax(v165, v116); out[0] = v176; out[1] = v177;
    out[2] = v178; out[3] = v179; out[4] = v180;
    out[5] = v181; out[6] = v182; out[7] = v183;
    out[8] = v184; out[9] = v185; out[10] = v186;
    out[11] = v187; out[12] = v188; out[13] = v189;
    out[14] = v190; out[15] = v191;
}

/* Ranks 10 to 15 of a sorted 16 and 10. */
INLINE void middle_6(const vf *a, const vf *b, vf *restrict out)
{
    vf v60 = vmin(a[7], b[7]); vf v61 = vmax(a[7], b[7]); vf v57 = vmax(a[3], b[3]);
    vf v58 = vmin(a[11], v57); vf v59 = vmax(a[11], v57); vf v64 = vmin(v60, v58);
    vf v65 = vmax(v60, v58); vf v46 = vmin(a[5], b[5]); vf v47 = vmax(a[5], b[5]);
    vf v42 = vmin(a[9], b[9]); vf v41 = vmax(a[1], b[1]); vf v44 = vmin(v42, v41);
    vf v45 = vmax(v42, v41); vf v51 = vmax(v46, v44); vf v71 = vmax(v64, v51);
    vf v20 = vmin(a[6], b[6]); vf v21 = vmax(a[6], b[6]); vf v17 = vmax(a[2], b[2]);
    vf v18 = vmin(a[10], v17); vf v19 = vmax(a[10], v17); vf v25 = vmax(v20, v18);
    vf v7 = vmax(a[4], b[4]); vf v8 = vmin(a[12], v7); vf v2 = vmin(a[8], b[8]);
    vf v1 = vmax(a[0], b[0]); vf v5 = vmax(v2, v1); vf v12 = vmin(v8, v5);
    vf v13 = vmax(v8, v5); vf v32 = vmin(v25, v12); vf v33 = vmax(v25, v12);
    vf v89 = vmax(v71, v32); vf v48 = vmin(a[13], v47); vf v52 = vmin(v48, v45);
    vf v53 = vmax(v48, v45); vf v72 = vmin(v65, v52); vf v73 = vmax(v65, v52);
    vf v90 = vmin(v72, v33); vf v91 = vmax(v72, v33); vf v22 = vmin(a[14], v21);
    vf v26 = vmin(v22, v19); vf v34 = vmin(v26, v13); vf v35 = vmax(v26, v13);
    vf v92 = vmin(v73, v34); vf v93 = vmax(v73, v34); vf v62 = vmin(a[15], v61);
    vf v66 = vmin(v62, v59); vf v74 = vmin(v66, v53); vf v94 = vmin(v74, v35);
    out[0] = v89; out[1] = v90; out[2] = v91;
    out[3] = v92; out[4] = v93; out[5] = v94;
}
